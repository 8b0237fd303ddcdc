//! libsigrok's options, written as for sigrok-cli: `conn=/dev/ttyACM0`, `voltage_threshold=1.4-1.4`.

use super::ffi::{Key, Variant};
use crate::error::{Error, Result};

// The members of `enum sr_datatype`.
const UINT64: i32 = 10_000;
const STRING: i32 = 10_001;
const BOOL: i32 = 10_002;
const FLOAT: i32 = 10_003;
const DOUBLE_RANGE: i32 = 10_008;
const INT32: i32 = 10_009;

pub(super) fn key(name: &str) -> Result<Key> {
    Key::named(name).ok_or_else(|| {
        Error::new(format!("libsigrok has no option `{name}`"))
            .help("`sigrok-cli --driver NAME --show` lists a driver's")
    })
}

/// Reads `name=value`.
pub(super) fn parse(option: &str) -> Result<(Key, Variant)> {
    let (name, value) = option
        .split_once('=')
        .ok_or_else(|| Error::new(format!("the option `{option}` has no value")).help("write it as NAME=VALUE"))?;
    let key = key(name.trim())?;
    let value = typed(key.datatype, value.trim()).as_deref().and_then(Variant::parse);
    value
        .map(|value| (key, value))
        .ok_or_else(|| Error::new(format!("`{option}` is not a value that this option takes")))
}

/// `value` in GVariant's text format.
fn typed(datatype: i32, value: &str) -> Option<String> {
    let float = |text: &str| text.trim().parse().ok().filter(|number: &f64| number.is_finite());
    Some(match datatype {
        UINT64 => format!("uint64 {}", value.parse::<u64>().ok()?),
        INT32 => format!("int32 {}", value.parse::<i32>().ok()?),
        FLOAT => format!("double {}", float(value)?),
        STRING => format!("'{}'", value.replace('\\', "\\\\").replace('\'', "\\'")),
        BOOL if ["on", "yes", "true", "1"].contains(&value) => "true".to_owned(),
        BOOL if ["off", "no", "false", "0"].contains(&value) => "false".to_owned(),
        DOUBLE_RANGE => {
            let (low, high) = value.rsplit_once('-').filter(|(low, _)| !low.is_empty()).unwrap_or((value, value));
            format!("(double {}, double {})", float(low)?, float(high)?)
        }
        _ => return None,
    })
}

/// The whole numbers in a printed value, such as `{'samplerates': <[uint64 20000, 25000]>}`.
pub(super) fn numbers(printed: &str) -> Vec<u64> {
    printed.split(|c: char| !c.is_ascii_alphanumeric()).filter_map(|word| word.parse().ok()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_type_of_value_is_accepted_by_glib() {
        for option in ["conn=it's a \\ path", "limit_samples=5", "logic_channels=16", "rle=on", "voltage_threshold=1.4"]
        {
            assert!(parse(option).is_ok(), "{option}");
        }
    }

    #[test]
    fn a_wrong_name_or_value_is_refused() {
        for option in ["conn", "nonsense=1", "limit_samples=-1", "rle=maybe", "conn=a\0b"] {
            assert!(parse(option).is_err(), "{option}");
        }
    }
}

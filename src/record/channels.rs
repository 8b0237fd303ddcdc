//! Which channels to record, and under what names: `D0=RS`, `D4-D7`.

use crate::error::{Error, Result};
use crate::words::list;

/// A channel's bit in a sample, and its name.
pub(super) type Probe = (usize, String);

/// All of `offered` if `wanted` is empty.
pub(super) fn select(offered: &[Probe], wanted: &[String]) -> Result<Vec<Probe>> {
    let names = || offered.iter().map(|(_, name)| name);
    let find = |name: &str| names().position(|other| other.eq_ignore_ascii_case(name.trim()));
    let mut chosen = if wanted.is_empty() { offered.to_vec() } else { Vec::new() };
    for item in wanted {
        let (channel, new_name) =
            item.split_once('=').map_or((item.as_str(), None), |(old, new)| (old, Some(new.trim())));
        let range = || channel.split_once('-').and_then(|(first, last)| offered.get(find(first)?..=find(last)?));
        match (find(channel), new_name, range()) {
            (Some(_), Some(name), _) if name.is_empty() || name.contains(char::is_control) => {
                return Err(Error::new(format!("`{item}` gives no usable name")).help("write it as in D0=RS"));
            }
            (Some(index), Some(name), _) => chosen.push((offered[index].0, name.to_owned())),
            (Some(index), None, _) => chosen.push(offered[index].clone()),
            (None, None, Some(range @ [_, ..])) => chosen.extend_from_slice(range),
            _ => {
                return Err(Error::new(format!("the analyzer has no logic channel `{channel}`"))
                    .help(format!("its channels are {}", list(names()))));
            }
        }
    }
    for (index, (bit, name)) in chosen.iter().enumerate() {
        if chosen[..index].iter().any(|other| other.0 == *bit || other.1 == *name) {
            return Err(Error::new(format!("the channel `{name}` is given twice")).help("name each channel once"));
        }
    }
    chosen.sort();
    Ok(chosen)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chosen(wanted: &str) -> Result<String> {
        let offered: Vec<Probe> = (0..8).map(|bit| (bit, format!("D{bit}"))).collect();
        let chosen = select(&offered, &wanted.split(',').map(str::to_owned).collect::<Vec<_>>())?;
        Ok(chosen.iter().map(|(bit, name)| format!("{bit}:{name} ")).collect())
    }

    #[test]
    fn channels_are_renamed_and_given_as_ranges() {
        assert_eq!(chosen("D5-D7,d0=RS").unwrap(), "0:RS 5:D5 6:D6 7:D7 ");
    }

    #[test]
    fn unknown_repeated_and_nameless_channels_are_refused() {
        for wanted in ["D8", "D7-D4", "D1-D0", "D0-D3=bus", "D0,D0=RS", "D0=D1,D1", "D0="] {
            assert!(chosen(wanted).is_err(), "{wanted}");
        }
    }
}

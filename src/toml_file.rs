//! Reads TOML that people wrote, with errors that name the line and the nearest known key.

use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Result};

/// The newest version of the board and chip file formats.
const SCHEMA: u32 = 1;

pub(crate) fn parse<T: DeserializeOwned>(text: &str) -> Result<T> {
    toml::from_str(text).map_err(|cause| {
        let mut error = explain(&cause);
        if let Some(span) = cause.span() {
            let line = line_at(text, span.start);
            error = error.at(format_args!("line {line}"));
            if text.lines().nth(line - 1).is_some_and(|line| line.contains(['“', '”', '„', '‘', '’', '«', '»']))
            {
                error = error.help("this line has typographic quotes; TOML needs straight ones (\")");
            }
        }
        error
    })
}

/// Turns serde's "unknown field `x`, expected one of `a`, `b`" into a cause and a suggestion.
pub(crate) fn explain(cause: &toml::de::Error) -> Error {
    let message =
        cause.message().trim().replace('\n', "; ").replace("expected f64", "expected a number without quotes");
    let error = Error::new(message.replace("unknown field", "unknown key").replace("unknown variant", "unknown value"));
    let mut quoted = message.split('`').skip(1).step_by(2);
    match quoted.next() {
        Some(name) if message.starts_with("unknown") => error.suggest(name, quoted),
        _ => error,
    }
}

/// The line of the deepest key of `path` that the document has.
pub(crate) fn line_of(text: &str, path: &[&str]) -> Option<usize> {
    let document = DeTable::parse(text).ok()?;
    let mut table = Some(document.get_ref());
    let mut line = None;
    for name in path {
        let Some((key, value)) = table.and_then(|table| table.iter().find(|(key, _)| key.get_ref() == name)) else {
            break;
        };
        line = Some(line_at(text, key.span().start));
        table = if let DeValue::Table(inner) = value.get_ref() { Some(inner) } else { None };
    }
    line
}

fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// Refuses a file written for a later release, which could be misread.
pub(crate) fn require_known_schema(schema: Option<u32>) -> Result<()> {
    match schema {
        None | Some(SCHEMA) => Ok(()),
        Some(other) => {
            Err(Error::new(format!("`schema = {other}` is not known to this release, which reads schema {SCHEMA}"))
                .help("update busglass, or correct the number"))
        }
    }
}

/// Implements `Deserialize` and `JsonSchema` for a type that is written as a string and has `FromStr`.
macro_rules! written_as_text {
    ($type:ty, $description:literal) => {
        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
                let text = match <toml::Value as serde::Deserialize>::deserialize(deserializer)? {
                    toml::Value::String(text) => text,
                    other => other.to_string(),
                };
                text.parse().map_err(|error: $crate::error::Error| serde::de::Error::custom(error.one_line()))
            }
        }

        impl schemars::JsonSchema for $type {
            fn inline_schema() -> bool {
                true
            }

            fn schema_name() -> std::borrow::Cow<'static, str> {
                stringify!($type).into()
            }

            fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
                schemars::json_schema!({ "type": ["string", "number"], "description": $description })
            }
        }
    };
}
pub(crate) use written_as_text;

//! The JSON that scripts read.

use schemars::JsonSchema;
use serde::Serialize;

use crate::results::{CaptureInfo, CaptureReport};

const SCHEMA: u32 = 1;

/// The output of `busglass check --format json`.
#[derive(Serialize, JsonSchema)]
pub(crate) struct CheckOutput<'a> {
    /// The version of this format: 1. Later releases may add fields without changing it.
    schema: u32,
    /// The captures, in the order given.
    captures: &'a [CaptureReport],
}

/// The output of `busglass info --format json`.
#[derive(Serialize, JsonSchema)]
pub(crate) struct InfoOutput<'a> {
    /// The version of this format: 1. Later releases may add fields without changing it.
    schema: u32,
    #[serde(flatten)]
    info: &'a CaptureInfo,
}

/// Reports as JSON.
pub fn json(reports: &[CaptureReport]) -> String {
    to_json(&CheckOutput { schema: SCHEMA, captures: reports }, true)
}

/// What a capture holds, as JSON.
pub fn info_json(info: &CaptureInfo) -> String {
    to_json(&InfoOutput { schema: SCHEMA, info }, true)
}

/// One JSON value and a line break. Characters that could steer a terminal are escaped, though JSON allows them.
pub(super) fn to_json(value: &impl Serialize, pretty: bool) -> String {
    let text = if pretty { serde_json::to_string_pretty(value) } else { serde_json::to_string(value) };
    let mut escaped = String::new();
    for c in text.unwrap_or_default().chars() {
        if c != '\n' && crate::words::steers(c) {
            escaped += &format!("\\u{:04x}", u32::from(c));
        } else {
            escaped.push(c);
        }
    }
    escaped + "\n"
}

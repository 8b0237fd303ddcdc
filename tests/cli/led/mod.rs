//! LED displays, their driver chips and panels.

mod circuits;
mod discovery;
mod drivers;
mod examples;
mod panels;
mod properties;
mod scans;

use serde_json::Value;

use crate::support::Checked;

fn dots(checked: &Checked) -> Vec<&str> {
    checked.field("screen")["dots"].as_array().unwrap().iter().map(|row| row.as_str().unwrap()).collect()
}

fn reading<'a>(checked: &'a Checked, name: &str) -> &'a Value {
    &checked.field("readings").as_array().unwrap().iter().find(|reading| reading["name"] == name).unwrap()["value"]
}

fn assumptions(checked: &Checked) -> String {
    checked.json["assumptions"].to_string()
}

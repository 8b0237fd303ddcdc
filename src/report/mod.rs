//! Views of a check's result.

mod json;
mod text;
mod transactions;

pub use json::{info_json, json};
pub use text::{chip_text, chips_text, info_text, moment_text, rule_text, rules_text, screen_text, text};
pub use transactions::{TransactionFormat, TransactionWriter};

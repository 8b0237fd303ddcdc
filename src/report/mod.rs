//! Views of a check's result.

mod html;
mod json;
mod junit;
mod picture;
mod schema;
mod text;
mod transactions;

pub use html::{html, html_with_progress};
pub use json::{info_json, json};
pub use junit::junit;
pub use picture::{Picture, write_gif};
pub use schema::{Document, schema};
pub use text::{chip_text, chips_text, info_text, moment_text, rule_text, rules_text, screen_text, text};
pub use transactions::{TransactionFormat, TransactionWriter};

//! Checks logic-analyzer captures of displays and keypads against their datasheets.

mod capture;
mod chips;
mod data;
mod error;
mod parts;
mod results;
mod rom;
mod rules;
mod signal;
mod timing;
mod toml_file;
mod units;
mod words;

pub use error::{Error, Result};
pub use units::{Rate, Span, Time};

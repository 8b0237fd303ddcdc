//! Checks logic-analyzer captures of displays and keypads against their datasheets.

mod capture;
mod error;
mod signal;
mod units;
mod words;

pub use error::{Error, Result};
pub use units::{Rate, Span, Time};

//! Measured intervals with their uncertainty, the limits they are held against, and running statistics.

mod limit;
mod proof;
mod statistics;

pub(crate) use limit::LimitSpec;
pub use limit::{Basis, Limit, Quantity};
pub use proof::Outcome;
pub(crate) use proof::{Certainty, Interval, Minimum, deciding_rate};
pub(crate) use statistics::Statistics;

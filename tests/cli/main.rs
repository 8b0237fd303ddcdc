//! The built binary, run as users run it.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod csv;
mod input_limits;
mod lcd;
mod mutations;
mod record;
mod sessions;
mod support;

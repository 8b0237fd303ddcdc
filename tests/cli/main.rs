//! The built binary, run as users run it.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

#[cfg(unix)]
mod browser;
mod commands;
mod csv;
mod diagnosis;
mod discovery;
mod docs;
mod glue;
mod input_limits;
mod junit;
mod keys;
mod lcd;
mod lcd_properties;
mod led;
mod manual;
mod mutations;
mod pictures;
mod record;
mod report;
mod schema;
mod sessions;
mod support;

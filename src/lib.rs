//! Checks logic-analyzer captures of displays and keypads against their datasheets, and shows what the
//! screen showed.
//!
//! ```text
//! file -> capture -> board (nets) -> glue parts -> devices -> findings, screens, keys -> report
//! ```
//!
//! A [`Check`] says how a capture is wired, or leaves that to be found, and gives a [`CaptureReport`].
//! The functions of [`report`] turn reports into text, JSON and other views.
//!
//! ```
//! use busglass::{Check, Verdict};
//!
//! let report = Check::new().expect_text("hello, world!").run("captures/hd44780-blink.sr")?;
//! assert_eq!(report.verdict, Verdict::Pass, "{report}");
//!
//! let report = Check::new().run("captures/lcd-no-wait-after-clear.vcd")?;
//! assert_eq!(report.findings[0].rule.id, "hd44780.busy");
//! assert_eq!(report.screen().map(|screen| screen.rows()[0].trim()), Some("tery 3.61 V"));
//! # Ok::<(), busglass::Error>(())
//! ```

mod board;
mod capture;
mod check;
mod chips;
mod data;
mod discovery;
mod engine;
mod error;
mod parts;
#[cfg(feature = "sigrok")]
pub mod record;
pub mod report;
mod results;
mod rom;
mod rules;
mod signal;
mod timing;
mod toml_file;
mod units;
mod words;

pub use check::{Check, Selection, captures_in};
pub use error::{Error, Result};
pub use results::{
    CaptureFacts, CaptureInfo, CaptureReport, CapturedEdge, CellDifference, ChannelInfo, Counts, Finding, KeyPress,
    Measurement, Moment, Nets, PartReport, Reading, RuleResult, Screen, Severity, Still, Transaction, Verdict,
    WiringOrigin,
};
pub use rules::Rule;
pub use timing::{Basis, Limit, Outcome, Quantity};
pub use units::{Rate, Span, Time};

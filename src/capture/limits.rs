//! Limits on inputs, far above real use, that bound the time and memory a file can ask for.
//!
//! docs/input-limits.md lists them.

use crate::error::{Error, Result};

/// The most of something that a capture may hold.
#[derive(Debug, Clone, Copy)]
pub(super) struct Limit {
    pub most: usize,
    /// Completes "more than the limit of 100 ...".
    what: &'static str,
    help: &'static str,
}

const DUMP_LESS: &str = "dump only the scope that holds the display's wires, as with $dumpvars(1, tb)";
const DAMAGED: &str = "the file is probably damaged; save or export it again";

pub(super) const WIRED_CHANNELS: Limit =
    Limit::new(crate::signal::MAX_LINES, "wired channels", "check the board's parts in separate runs");
/// In a recording or a table.
pub(super) const CHANNELS: Limit = Limit::new(1024, "channels", "export only the channels that were wired");
/// In a simulator's dump, as are the next three.
pub(super) const SIGNALS: Limit = Limit::new(250_000, "signals and scopes", DUMP_LESS);
pub(super) const SIGNAL_BITS: Limit = Limit::new(1_000_000, "bits in all signals", DUMP_LESS);
pub(super) const VECTOR_WIDTH: Limit = Limit::new(65_536, "bits in a vector", DUMP_LESS);
pub(super) const SCOPE_DEPTH: Limit = Limit::new(128, "nested scopes", DUMP_LESS);
/// The names of all channels, and the paths of their scopes.
pub(super) const NAME_TEXT: Limit = Limit::new(32 << 20, "bytes in all names", DUMP_LESS);
pub(super) const NAME_LENGTH: Limit = Limit::new(1024, "bytes in a name", DAMAGED);
/// A row of a table, or a word or declaration of a VCD.
pub(super) const LINE_LENGTH: Limit = Limit::new(1 << 20, "bytes in a line", DAMAGED);
pub(super) const ARCHIVE_MEMBERS: Limit = Limit::new(100_000, "members in an archive", DAMAGED);
pub(super) const METADATA: Limit = Limit::new(8 << 20, "bytes of metadata", DAMAGED);
/// What one block of an FST file inflates to. A block is held in memory whole.
pub(super) const FST_BLOCK: Limit = Limit::new(1 << 30, "bytes in a block", "dump the simulation as VCD");
pub(super) const LAC_FILE: Limit = Limit::new(64 << 20, "bytes in a .lac file", "export the capture as CSV");
/// A board or chip file.
pub(super) const TEXT_FILE: Limit = Limit::new(4 << 20, "bytes in a text file", "check that the right file is named");
/// Only formats that must be read out of order are inflated into a temporary file.
pub(super) const INFLATED_FILE: Limit =
    Limit::new(1 << 30, "bytes inflated into a temporary file", "unpack the file first, or export it as VCD");

impl Limit {
    const fn new(most: usize, what: &'static str, help: &'static str) -> Self {
        Self { most, what, help }
    }

    /// `count`, unless it is past the limit.
    pub fn check(self, count: impl TryInto<usize>) -> Result<usize> {
        count.try_into().ok().filter(|&count| count <= self.most).ok_or_else(|| self.exceeded())
    }

    #[cold]
    pub fn exceeded(self) -> Error {
        Error::new(format!("more than the limit of {} {}", self.most, self.what)).help(self.help)
    }
}

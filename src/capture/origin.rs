//! The way back to a capture that has been read.

use std::path::PathBuf;
use std::sync::Arc;

use super::Capture;

/// Where a capture that has been checked can be read again.
#[derive(Clone)]
pub(crate) enum Origin {
    File(PathBuf),
    /// A pipe cannot be opened twice, so what came through it is kept.
    Pipe(Arc<Capture>),
}

impl std::fmt::Debug for Origin {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::File(path) => path.fmt(f),
            Self::Pipe(_) => f.write_str("a pipe"),
        }
    }
}

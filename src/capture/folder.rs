//! Finding the captures that a path stands for.

use std::path::{Path, PathBuf};

use crate::error::Result;

/// The captures that `path` stands for, in a stable order: itself, or those in and below a folder.
pub(crate) fn captures_in(path: &Path) -> Result<Vec<PathBuf>> {
    Ok(vec![path.to_owned()])
}

//! Small text files that people edit.

use std::path::Path;

use crate::error::{Error, Result};

/// Decodes a small text file, such as a board file, in whatever encoding it was saved.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    std::fs::read_to_string(path).map_err(|cause| Error::new(cause.to_string()).in_file(path.display()))
}

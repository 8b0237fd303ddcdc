//! The files of `decoders/`, embedded at build time.

use include_dir::{Dir, include_dir};
use serde::de::DeserializeOwned;

use crate::error::{Error, Result};

static DECODERS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/decoders");

/// The text of `decoders/<path>`.
pub(crate) fn text(path: &str) -> Option<&'static str> {
    DECODERS.get_file(path)?.contents_utf8()
}

/// `decoders/<path>`, parsed.
pub(crate) fn toml<T: DeserializeOwned>(path: &str) -> Result<T> {
    let text = text(path).ok_or_else(|| Error::new("not built in").in_file(path))?;
    crate::toml_file::parse(text).map_err(|error| error.in_file(path))
}

/// The names of the files in `decoders/<folder>`, without their extension, sorted.
pub(crate) fn stems(folder: &str) -> Vec<&'static str> {
    let files = DECODERS.get_dir(folder).into_iter().flat_map(Dir::files);
    let mut stems: Vec<_> = files.filter_map(|file| file.path().file_stem()?.to_str()).collect();
    stems.sort_unstable();
    stems
}

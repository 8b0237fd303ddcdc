//! The `size` option of a panel.

use crate::error::{Error, Result};

#[derive(Debug, Clone, Copy)]
pub(super) struct Size {
    pub width: usize,
    pub height: usize,
}

impl std::str::FromStr for Size {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self> {
        let side = |side: &str| side.trim().parse::<u16>().ok().filter(|&side| side > 0).map(usize::from);
        let size = text.split_once(['x', 'X', '×']).and_then(|(width, height)| Some((side(width)?, side(height)?)));
        size.map(|(width, height)| Self { width, height }).ok_or_else(|| {
            Error::new(format!("`{text}` is not a size"))
                .help("write the width and the height in pixels, as in \"64x32\"")
        })
    }
}
crate::toml_file::written_as_text!(Size, "The width and the height in pixels: \"64x32\".");

impl std::fmt::Display for Size {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}x{}", self.width, self.height)
    }
}

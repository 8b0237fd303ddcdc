//! A picture that travels inside the report.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::report::picture::Picture;

/// Up to this many dots, a picture that may be printed is a vector. A 20x4 LCD has 3200.
const MOST_SHAPES: usize = 3300;
/// A bound on the markup around an image.
const MARKUP: usize = 300;

#[derive(Clone)]
pub(crate) struct Image {
    pub uri: String,
    pub description: String,
    pub width: usize,
    pub height: usize,
}

impl Image {
    pub fn bitmap(picture: &Picture) -> Self {
        Self::new(picture, "image/png", &picture.png())
    }

    /// A vector, which stays sharp at any size, unless that would be large.
    pub fn sharp(picture: &Picture) -> Self {
        if picture.shapes() > MOST_SHAPES {
            return Self::bitmap(picture);
        }
        Self::new(picture, "image/svg+xml", picture.svg().as_bytes())
    }

    fn new(picture: &Picture, media_type: &str, bytes: &[u8]) -> Self {
        let (width, height) = picture.size();
        let uri = format!("data:{media_type};base64,{}", STANDARD.encode(bytes));
        Self { uri, description: picture.description().to_owned(), width, height }
    }

    /// The bytes that it adds to the report.
    pub fn cost(&self) -> usize {
        self.uri.len() + self.description.len() + MARKUP
    }
}

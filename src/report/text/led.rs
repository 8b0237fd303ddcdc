//! Segments, dots and colour pixels in the terminal.

use super::page::frame;
use crate::results::Screen;
use crate::words::printable;

pub(super) fn draw(screen: &Screen) -> Vec<String> {
    frame(&screen.rows().iter().map(|row| printable(row).into_owned()).collect::<Vec<_>>())
}

//! Channel names that belong to a display.

use crate::discovery::Head;
use crate::parts::led::glyphs::SEGMENT_NAMES;

/// Words that only say where a line is.
const QUALIFIERS: [&str; 14] =
    ["led", "disp", "display", "hub75", "hub", "panel", "matrix", "pin", "out", "o", "io", "n", "reg", "l"];

/// The one line that has any of `names`.
pub(super) fn line(head: &Head, names: &[impl AsRef<str>]) -> Option<usize> {
    let mut lines = head.named(names, &QUALIFIERS);
    lines.next().filter(|_| lines.next().is_none())
}

/// The lines that are named `stem` and a number, from 0 or 1 up.
pub(super) fn numbered(head: &Head, stem: &str) -> Vec<usize> {
    let from = |first: usize| (first..64).map_while(|number| line(head, &[format!("{stem}{number}")])).collect();
    Some(from(0)).filter(|lines: &Vec<_>| !lines.is_empty()).unwrap_or_else(|| from(1))
}

/// Segment lines by their names.
pub(super) struct Segments {
    /// a to g, and perhaps the point.
    pub lines: Vec<usize>,
    /// Whether they are only numbered, so that they may run from g to a.
    pub is_numbered: bool,
    /// Whether the names say "segment". Bare letters may be anything.
    pub is_explicit: bool,
}

pub(super) fn segments(head: &Head) -> Option<Segments> {
    const STEMS: [&str; 9] = ["seg", "segment", "segments", "segs", "sseg", "7seg", "seg7", "sevenseg", "ssd"];
    let point = |stem: &str| {
        line(head, &["dp", "dot", "point", "h", "p"].map(|name| format!("{stem}{name}")))
            .or_else(|| line(head, &["dp"]))
    };
    for stem in STEMS.into_iter().chain(["", "c", "s"]) {
        let is_explicit = STEMS.contains(&stem);
        let lettered: Option<Vec<_>> =
            SEGMENT_NAMES[..7].iter().map(|name| line(head, &[format!("{stem}{name}")])).collect();
        let is_numbered = lettered.is_none();
        let mut lines = lettered.unwrap_or_else(|| if is_explicit { numbered(head, stem) } else { Vec::new() });
        lines.extend(point(stem).filter(|_| lines.len() == 7));
        if (7..=8).contains(&lines.len()) {
            return Some(Segments { lines, is_numbered, is_explicit });
        }
    }
    None
}

/// Digit lines by their names, from the left. The bits of a vector, and FPGA boards' anodes, count from the right.
pub(super) fn digits(head: &Head) -> Vec<usize> {
    const STEMS: [&str; 16] = [
        "dig", "digit", "digits", "com", "common", "an", "anode", "anodes", "cathode", "cathodes", "ca", "cc", "sel",
        "digsel", "digitsel", "grid",
    ];
    let Some((stem, mut lines)) =
        STEMS.into_iter().map(|stem| (stem, numbered(head, stem))).find(|(_, lines)| (2..=16).contains(&lines.len()))
    else {
        return Vec::new();
    };
    if stem == "an" || head.label(lines[0]).ends_with(']') {
        lines.reverse();
    }
    lines
}

//! The characters that seven segments can form. Bit 0 is segment a, bit 6 is g and bit 7 is the point.

pub(crate) const POINT: u8 = 0x80;
pub(crate) const SEGMENT_NAMES: [&str; 8] = ["a", "b", "c", "d", "e", "f", "g", "dp"];

/// What a pattern that is no character reads as.
pub(crate) const NO_CHARACTER: char = '?';

/// A character's usual pattern comes before its variants. A pattern that is both a digit and a letter
/// (0 and O, 5 and S, 2 and Z, 9 and g) is the digit.
#[rustfmt::skip]
const GLYPHS: &[(char, u8)] = &[
    ('0', 0x3f), ('1', 0x06), ('2', 0x5b), ('3', 0x4f), ('4', 0x66), ('5', 0x6d), ('6', 0x7d), ('7', 0x07),
    ('8', 0x7f), ('9', 0x6f), ('7', 0x27), ('9', 0x67), (' ', 0x00), ('-', 0x40),
    ('A', 0x77), ('b', 0x7c), ('C', 0x39), ('d', 0x5e), ('E', 0x79), ('F', 0x71),
    ('a', 0x5f), ('c', 0x58), ('e', 0x7b), ('G', 0x3d), ('H', 0x76), ('h', 0x74), ('I', 0x30), ('i', 0x10),
    ('i', 0x04), ('J', 0x1e), ('J', 0x0e), ('L', 0x38), ('N', 0x37), ('n', 0x54), ('o', 0x5c), ('P', 0x73),
    ('r', 0x50), ('t', 0x78), ('U', 0x3e), ('u', 0x1c), ('y', 0x6e),
    ('_', 0x08), ('=', 0x48), ('°', 0x63), (']', 0x0f), ('"', 0x22), ('\'', 0x20), ('\'', 0x02), ('‾', 0x01),
    ('≡', 0x49),
];

/// The character that `pattern` forms, whatever its point does.
pub(crate) fn character(pattern: u8) -> Option<char> {
    GLYPHS.iter().find(|glyph| glyph.1 == pattern & !POINT).map(|glyph| glyph.0)
}

/// The usual pattern of `character`; dark if it has none.
pub(crate) fn pattern(character: char) -> u8 {
    GLYPHS.iter().find(|glyph| glyph.0 == character).map_or(0, |glyph| glyph.1)
}

/// A row of digits as text, each point after its digit.
pub(crate) fn text(patterns: &[u8]) -> String {
    // A 7447 or 4511 leaves the tails off both 6 and 9, and its 6 is everyone else's b.
    let is_tailless = patterns.iter().any(|pattern| pattern & !POINT == 0x67)
        && patterns.iter().all(|&pattern| character(pattern).is_some_and(|c| c == 'b' || !c.is_alphabetic()));
    let mut text = String::new();
    for &pattern in patterns {
        text.push(match character(pattern) {
            Some('b') if is_tailless => '6',
            character => character.unwrap_or(NO_CHARACTER),
        });
        text.extend((pattern & POINT != 0).then_some('.'));
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_pattern_has_two_meanings() {
        assert!(GLYPHS.iter().all(|&(glyph, pattern)| character(pattern) == Some(glyph)));
    }

    #[test]
    fn variants_points_and_strangers_are_read() {
        assert_eq!(text(&[0x00, 0x27 | POINT, 0x67, 0x7c, 0x80]), " 7.96 .");
        assert_eq!(text(&[0x7c, 0x79, 0x12]), "bE?");
    }
}

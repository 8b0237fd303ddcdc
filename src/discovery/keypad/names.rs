//! Channels called ROW0, COL0, R1, C1, KEY_ROW[2] and the like.

use crate::discovery::Head;
use crate::parts::keys::matrix::MOST_LINES;
use crate::signal::bits;

const KEY_WORDS: [&str; 9] = ["keypad", "keyboard", "keys", "key", "kypd", "kbd", "kpd", "kp", "kb"];
const OTHER_WORDS: [&str; 9] = ["matrix", "scan", "pad", "pin", "in", "out", "i", "o", "n"];

pub(super) struct Named {
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
    /// Whether the names say that these are keys, and not LEDs.
    pub mention_keys: bool,
}

/// The number in `label` if it is one of `stems` with nothing else but qualifiers, and whether it mentions keys.
fn parse(label: &str, stems: &[&str]) -> Option<(u32, bool)> {
    let label = label.to_lowercase();
    let mut numbers = label.split(|c: char| !c.is_ascii_digit()).filter(|digits| !digits.is_empty());
    let number = numbers.next().filter(|_| numbers.next().is_none())?.parse().ok()?;
    let words = label.split(|c: char| !c.is_alphabetic()).filter(|word| !OTHER_WORDS.contains(word));
    let letters: String = words.collect();
    let bare = KEY_WORDS.iter().find_map(|word| letters.strip_prefix(word).or(letters.strip_suffix(word)));
    stems.contains(&bare.unwrap_or(&letters)).then_some((number, bare.is_some()))
}

/// The lines of one side in the order of their numbers, and whether they mention keys.
fn side(head: &Head, stems: &[&str]) -> Option<(Vec<usize>, bool)> {
    let mut found: Vec<_> = bits(head.all()).filter_map(|line| Some((parse(head.label(line), stems)?, line))).collect();
    let mention_keys = found.iter().any(|((_, keys), _)| *keys);
    found.retain(|((_, keys), _)| *keys == mention_keys);
    // Of several lines with one number, the first is in the outermost scope.
    found.sort_unstable();
    found.dedup_by_key(|((number, _), _)| *number);
    (2..=MOST_LINES).contains(&found.len()).then(|| (found.into_iter().map(|(_, line)| line).collect(), mention_keys))
}

pub(super) fn find(head: &Head) -> Option<Named> {
    let (rows, in_rows) = side(head, &["row", "rows", "r"])?;
    let (columns, in_columns) = side(head, &["column", "columns", "col", "cols", "c"])?;
    Some(Named { rows, columns, mention_keys: in_rows && in_columns })
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn the_usual_spellings_name_a_row_and_others_do_not() {
        let row = |label| parse(label, &["row", "r"]);
        assert_eq!([row("ROW0"), row("R1"), row("row_n[2]")], [0, 1, 2].map(|number| Some((number, false))));
        assert_eq!([row("KeyRow3"), row("kp_row_in[3]")], [Some((3, true)); 2]);
        assert_eq!([row("led_row1"), row("ADDR1"), row("row"), row("R1C2")], [None; 4]);
    }
}

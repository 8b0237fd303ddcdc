//! Small helpers for text that people read.

use std::borrow::Cow;
use std::fmt::Display;

/// Whether `c` is a control or direction character.
pub(crate) fn steers(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

/// `text` with control and direction characters spelled out, so that it cannot steer a terminal.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(steers) {
        return Cow::Borrowed(text);
    }
    let spell = |c: char| if steers(c) { c.escape_default().to_string() } else { c.to_string() };
    Cow::Owned(text.chars().map(spell).collect())
}

/// The entry of `known` that `name` is most likely a misspelling of.
pub(crate) fn nearest<S: AsRef<str>>(name: &str, known: impl IntoIterator<Item = S>) -> Option<String> {
    // Edit distance is quadratic, and nobody mistypes their way into a name this long.
    let name: String = name.to_lowercase().chars().take(100).collect();
    let likeness = |other: &str| {
        let other: String = other.to_lowercase().chars().take(100).collect();
        let contained = name.len() > 1 && other.len() > 1 && (other.contains(&name) || name.contains(&other));
        let alike = strsim::normalized_damerau_levenshtein(&name, &other);
        if contained { alike.max(0.5 + alike / 4.0) } else { alike }
    };
    let scored = known.into_iter().map(|other| (likeness(other.as_ref()), other));
    let (score, best) = scored.reduce(|best, next| if next.0 > best.0 { next } else { best })?;
    (score >= 0.5).then(|| best.as_ref().to_owned())
}

/// "1 strobe", "3 strobes".
pub(crate) fn count(n: impl TryInto<u64>, noun: &str) -> String {
    match n.try_into().unwrap_or(u64::MAX) {
        1 => format!("1 {noun}"),
        n if noun.ends_with('s') || noun.ends_with("ch") => format!("{n} {noun}es"),
        n => format!("{n} {noun}s"),
    }
}

/// "2 failed, 31 passed": the entries that are not zero.
pub(crate) fn tally<const N: usize>(entries: [(u64, &str); N]) -> String {
    let entries = entries.into_iter().filter(|&(number, _)| number > 0);
    entries.map(|(number, word)| format!("{number} {word}")).collect::<Vec<_>>().join(", ")
}

/// `text` in at most `length` characters, of which the last is an ellipsis if any were cut.
pub(crate) fn clipped(text: &str, length: usize) -> Cow<'_, str> {
    if text.len() <= length || text.chars().nth(length).is_none() {
        return Cow::Borrowed(text);
    }
    Cow::Owned(text.chars().take(length.saturating_sub(1)).chain(['…']).collect())
}

/// "a, b and c"; a long list ends in "and 12 more".
pub(crate) fn list<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    const MOST: usize = 40;
    let mut items = items.into_iter();
    let mut shown: Vec<String> = items.by_ref().take(MOST).map(|item| item.to_string()).collect();
    match items.count() {
        0 => {}
        more => shown.push(format!("{more} more")),
    }
    match shown.split_last() {
        None => "none".to_owned(),
        Some((only, [])) => only.clone(),
        Some((last, rest)) => format!("{} and {last}", rest.join(", ")),
    }
}

/// `text` broken at spaces into lines of at most `width` characters, where its words allow.
pub(crate) fn wrap(text: &str, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.chars().count() + 1 + word.chars().count() <= width => *line += &format!(" {word}"),
            _ => lines.push(word.to_owned()),
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escape_codes_are_spelled_out() {
        assert_eq!(printable("a\x1b[2J\n"), "a\\u{1b}[2J\\n");
    }

    #[test]
    fn a_near_name_is_suggested_and_a_far_one_is_not() {
        assert_eq!(nearest("suply", ["size", "supply"]).as_deref(), Some("supply"));
        assert_eq!(nearest("voltage", ["size", "rom"]), None);
    }

    #[test]
    fn lists_and_counts_read_as_english() {
        assert_eq!(list(["a", "b", "c"]), "a, b and c");
        assert_eq!(count(2, "latch"), "2 latches");
    }
}

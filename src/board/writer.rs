//! Writes a board as a board file.

use std::fmt::Write;

use toml::Value;

use super::Board;
use crate::results::Nets;
use crate::words::printable;

/// The parts of `board` as TOML, under `comments`.
pub(crate) fn write_board(board: &Board, comments: &[String]) -> String {
    let key = |key: &str| {
        let is_bare = !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '-' || c == '_');
        if is_bare { key.to_owned() } else { quoted(key) }
    };
    let mut text: String = comments
        .iter()
        .flat_map(|comment| crate::words::wrap(&printable(comment), 98))
        .map(|line| format!("# {line}\n"))
        .collect();
    text.push_str("schema = 1\n");
    if let Some(threshold) = board.threshold {
        let _ = writeln!(text, "threshold = {}", Value::Float(threshold));
    }
    for (name, part) in &board.parts {
        let _ = writeln!(text, "\n[parts.{}]\nchip = {}", key(name), quoted(&part.chip));
        let _ = writeln!(text, "supply = {}  # volts", Value::Float(part.volts()));
        for (option, value) in &part.options {
            let _ = match value {
                Value::Integer(address) if option == "address" => writeln!(text, "address = {address:#04x}"),
                _ => writeln!(text, "{} = {value}", key(option)),
            };
        }
        let _ = writeln!(text, "\n[parts.{}.pins]", key(name));
        for (pin, nets) in &part.pins {
            let names: Vec<_> = nets.names().iter().map(|name| quoted(name)).collect();
            let (open, close) = if matches!(nets, Nets::List(_)) { ("[", "]") } else { ("", "") };
            let _ = writeln!(text, "{} = {open}{}{close}", key(pin), names.join(", "));
        }
    }
    text
}

/// A TOML string in which nothing can steer a terminal.
fn quoted(text: &str) -> String {
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        _ if printable(c.encode_utf8(&mut [0; 4])).len() > c.len_utf8() => format!("\\u{:04X}", u32::from(c)),
        _ => c.to_string(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

//! Text in whatever encoding an editor, a spreadsheet or Windows saved it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::limits;
use super::source::unreadable;
use crate::error::{Error, Result};

/// Decodes a small text file, such as a board file, in whatever encoding it was saved.
/// Its lines end in LF.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    let read = || {
        let mut bytes = Vec::new();
        let file = File::open(path).map_err(unreadable)?;
        file.take(limits::TEXT_FILE.most as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        limits::TEXT_FILE.check(bytes.len())?;
        decode(&bytes)
    };
    read().map_err(|error| error.in_file(path.display()))
}

fn decode(bytes: &[u8]) -> Result<String> {
    let (text, _, _) = wide_encoding(bytes).unwrap_or_else(|| narrow_encoding(bytes)).decode(bytes);
    if text.contains('\0') {
        return Err(Error::new("this is not a text file").help("save it as plain text, in UTF-8"));
    }
    let text = text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n");
    Ok(without_fence(&with_plain_spaces(&text)))
}

/// Turns the no-break spaces of pasted text into plain ones, except between quotes.
fn with_plain_spaces(text: &str) -> String {
    let mut quote = None;
    let plain = |character| {
        match character {
            '\u{a0}' | '\u{202f}' | '\u{3000}' if quote.is_none() => return ' ',
            '"' | '\'' if quote.is_none() => quote = Some(character),
            _ if character == '\n' || quote == Some(character) => quote = None,
            _ => {}
        }
        character
    };
    text.chars().map(plain).collect()
}

/// Blanks the code fence around text that was pasted from a page, keeping the line numbers.
fn without_fence(text: &str) -> String {
    let fenced = text.trim_start().starts_with("```");
    text.split_inclusive('\n').map(|line| if fenced && line.starts_with("```") { "\n" } else { line }).collect()
}

/// UTF-16, by its byte-order mark or else by the zero bytes of its Latin letters.
fn wide_encoding(head: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(head) {
        return (encoding != UTF_8).then_some(encoding);
    }
    let pairs = head.as_chunks::<2>().0;
    let latin = |zero: usize| pairs.iter().filter(|pair| pair[zero] == 0 && pair[1 - zero] != 0).count();
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(zero, _)| latin(zero) * 2 > pairs.len()).map(|found| found.1)
}

/// UTF-8 if `text` is valid as that, else the code page in which it makes most sense.
pub(super) fn narrow_encoding(text: &[u8]) -> &'static Encoding {
    if std::str::from_utf8(text).is_ok() {
        return UTF_8;
    }
    // The signs of units, µ ° ±, are too little to tell a language by.
    if text.iter().all(|byte| byte.is_ascii() || b"\xb5\xb0\xb1".contains(byte)) {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(text, true);
    detector.guess(None, Utf8Detection::Deny)
}

/// `input`, which starts with `head`, without a byte-order mark and with ASCII as single bytes.
/// UTF-16 becomes UTF-8, and anything else passes unchanged.
pub(super) fn narrowed<R: Read>(input: R, head: &[u8]) -> impl Read + use<R> {
    let mut decoder = DecodeReaderBytesBuilder::new();
    decoder.encoding(wide_encoding(head)).utf8_passthru(true).strip_bom(true).build(input)
}

#[cfg(test)]
mod tests {
    use encoding_rs::WINDOWS_1251;

    use super::*;

    const TEXT: &str = "# Плата индикации, вторая версия\nkeys = [\"Пуск\", \"Стоп\"]\n";

    #[test]
    fn every_usual_encoding_gives_the_same_text() {
        let windows = TEXT.replace('\n', "\r\n");
        let marked = format!("\u{feff}{windows}");
        let saved = [
            marked.as_bytes().to_vec(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            WINDOWS_1251.encode(&windows).0.into_owned(),
            TEXT.replace('\n', "\r").into_bytes(),
        ];
        for bytes in saved {
            assert_eq!(decode(&bytes).unwrap(), TEXT);
        }
        assert_eq!(decode(b"a\0=\x001\0").unwrap(), "a=1");
        assert_eq!(decode(b"t = \"37 \xb5s\"").unwrap(), "t = \"37 µs\"");
    }

    #[test]
    fn a_code_fence_is_dropped_and_the_lines_keep_their_numbers() {
        assert_eq!(decode(b"```toml\na = 1\n```").unwrap(), "\na = 1\n\n");
    }

    #[test]
    fn a_no_break_space_is_kept_only_in_a_string() {
        assert_eq!(decode("a\u{a0}= \"b\u{a0}c\"".as_bytes()).unwrap(), "a = \"b\u{a0}c\"");
    }

    #[test]
    fn a_binary_file_is_refused() {
        assert!(decode(b"PK\x03\x04\0\0\0\0\x08\x08").unwrap_err().to_string().contains("not a text file"));
    }
}

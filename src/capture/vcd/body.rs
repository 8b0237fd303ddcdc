//! The changes of a VCD. This is where the time goes, so it is a scanner and not a grammar.

use super::Vcd;
use super::text::{Text, excerpt, is_space, place, word_at};
use crate::capture::dump::{Listener, SignalId, level};
use crate::capture::pass::{Flow, Halt};
use crate::error::{Error, Result};
use crate::units::Time;

/// Plays every change to `listener`, and returns where the file breaks off, if it does.
pub(super) fn play(vcd: &Vcd, listener: &mut impl Listener) -> Flow<Option<String>> {
    let mut text = Text::new(&vcd.source);
    text.skip_to(vcd.body, |_| ())?;
    let mut scanner = Scanner { vcd, listener, in_comment: false, at: 0 };
    let here = |offset: u64| place(&vcd.source, offset);
    loop {
        let unread = text.unread();
        let whole_words = unread.iter().rposition(|&byte| is_space(byte)).map_or(0, |last| last + 1);
        scanner.scan(&unread[..whole_words]).map_err(|halt| halt.at(|| here(text.offset() + scanner.at as u64)))?;
        text.consume(scanner.at);
        scanner.listener.progress(text.gauge.done())?;
        if !text.read_more().map_err(|error| error.at(here(text.offset())))? {
            let whole = scanner.scan_last_words(text.unread())? && !text.gauge.was_cut();
            return Ok((!whole).then(|| here(text.offset())));
        }
    }
}

struct Scanner<'a, L> {
    vcd: &'a Vcd,
    listener: &'a mut L,
    in_comment: bool,
    /// How far the last scan got: the start of what it could not finish, or of its fault.
    at: usize,
}

impl<L: Listener> Scanner<'_, L> {
    /// Scans `text`, which ends in a space, up to a change whose identifier is still to come.
    fn scan(&mut self, text: &[u8]) -> Flow {
        self.at = 0;
        loop {
            if !self.in_comment {
                self.scan_plain_lines(text)?;
            }
            let word = word_at(text, self.at);
            self.at = word.start;
            if word.is_empty() {
                return Ok(());
            }
            match self.take(text, word)? {
                Some(end) => self.at = end,
                None => return Ok(()),
            }
        }
    }

    /// Scans timestamps and scalar changes of the usual length, which are most of any file, eight bytes
    /// at a time. It stops at anything else.
    #[inline]
    fn scan_plain_lines(&mut self, text: &[u8]) -> Flow {
        let (identifiers, mut rest) = (&self.vcd.identifiers, &text[self.at..]);
        while let Some(line) = rest.first_chunk::<17>() {
            let length = match *line {
                [b'#', ref digits @ ..] => {
                    let Some((ticks, count)) = leading_number(digits) else { break };
                    if let Err(halt) =
                        self.whole_time(ticks).map_err(Halt::from).and_then(|time| self.listener.time(time))
                    {
                        self.at = text.len() - rest.len();
                        return Err(halt);
                    }
                    count + 2
                }
                [value @ (b'0' | b'1'), a, b, c, d, ..] => {
                    let (signal, length) = match (is_space(b), is_space(c), is_space(d)) {
                        (true, ..) => (identifiers.get(&[a]), 3),
                        (_, true, _) => (identifiers.get(&[a, b]), 4),
                        (.., true) => (identifiers.get(&[a, b, c]), 5),
                        _ => break,
                    };
                    let Some(signal) = signal else { break };
                    self.listener.bits(signal, &[value]);
                    length
                }
                [b'\n', ..] => 1,
                _ => break,
            };
            rest = &rest[length..];
        }
        self.at = text.len() - rest.len();
        Ok(())
    }

    /// Takes the item that opens with `word`, and returns its end; `None` if that is not in `text`.
    fn take(&mut self, text: &[u8], word: std::ops::Range<usize>) -> Flow<Option<usize>> {
        match &text[word.clone()] {
            b"$end" => self.in_comment = false,
            _ if self.in_comment => {}
            [b'#', ticks @ ..] => self.listener.time(self.time(ticks)?)?,
            b"$dumpvars" | b"$dumpall" | b"$dumpon" | b"$dumpoff" => {}
            [b'$', ..] => self.in_comment = true,
            &[value, ref code @ ..] if level(value).is_some() && !code.is_empty() => {
                self.listener.bits(self.signal(code)?, &[value]);
            }
            value => {
                let code = word_at(text, word.end);
                let signal = || self.signal(&text[code.clone()]);
                match value {
                    _ if !is_value(value) => {
                        let cause = format!("`{}` is neither a time nor a change", excerpt(value));
                        return Err(Error::new(cause).help("the file is probably damaged; write it again").into());
                    }
                    _ if code.is_empty() => return Ok(None),
                    [b'r' | b'R', digits @ ..] => self.listener.real(signal()?, || number(digits).unwrap_or(f64::NAN)),
                    [b's' | b'S', ..] => {}
                    [b'b' | b'B', bits @ ..] | bits => self.listener.bits(signal()?, bits),
                }
                return Ok(Some(code.end));
            }
        }
        Ok(Some(word.end))
    }

    /// Scans what follows the last line break, and says whether it is whole.
    fn scan_last_words(&mut self, text: &[u8]) -> Flow<bool> {
        let is_cut = |code: &[u8]| self.vcd.identifiers.may_be_cut(code);
        let doubtful = match text.rsplit(|&byte| is_space(byte)).next() {
            Some(code) if code.len() < text.len() => !code.is_empty() && is_cut(code),
            Some([b'$', keyword @ ..]) => keyword != b"end",
            Some([first, code @ ..]) => *first != b'#' && is_cut(code),
            _ => false,
        };
        if doubtful {
            return Ok(false);
        }
        let closed = [text, b"\n"].concat();
        match self.scan(&closed) {
            Ok(()) => Ok(self.at == closed.len() && !self.in_comment),
            // A cut timestamp runs backwards, and a cut identifier is unknown.
            Err(Halt::Failed(_)) => Ok(false),
            Err(Halt::Stopped) => Err(Halt::Stopped),
        }
    }

    fn signal(&self, code: &[u8]) -> Result<SignalId> {
        self.vcd.identifiers.get(code).ok_or_else(|| {
            Error::new(format!("a change names `{}`, which no $var declares", excerpt(code)))
                .help("the file is probably damaged; write it again")
        })
    }

    #[inline(always)]
    fn whole_time(&self, ticks: u64) -> Result<Time> {
        let time = self.vcd.timescale.time(ticks)?;
        Ok(self.vcd.grid.map_or(time, |grid| grid.restore(time)))
    }

    fn time(&self, ticks: &[u8]) -> Result<Time> {
        if let Some(ticks) = number(ticks) {
            return self.whole_time(ticks);
        }
        // Some analyzers count from their trigger, and some scripts write fractions.
        let number = number(ticks).filter(|number: &f64| !number.is_nan());
        self.vcd
            .timescale
            .fractional_time(number.ok_or_else(|| Error::new(format!("`#{}` is not a time", excerpt(ticks))))?)
    }
}

/// The value and the length of the digits that open `text`, if there are 1 to 15 and a space follows.
#[inline]
fn leading_number(text: &[u8; 16]) -> Option<(u64, usize)> {
    const EACH_BYTE: u128 = u128::MAX / 255;
    let values = u128::from_le_bytes(*text) ^ (EACH_BYTE * 0x30);
    let not_digits = (values.wrapping_add(EACH_BYTE * 0x76) | values) & (EACH_BYTE * 0x80);
    let count = not_digits.trailing_zeros() as usize / 8;
    if !(1..16).contains(&count) || !is_space(text[count]) {
        return None;
    }
    // Neighbouring digits are joined into pairs, then fours, then eights.
    let eight = |digits: u64| {
        let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
        let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
        fours.wrapping_mul(10_000 << 32 | 1) >> 32
    };
    let padded = values << (8 * (16 - count));
    Some((eight(padded as u64) * 100_000_000 + eight((padded >> 64) as u64), count))
}

/// Whether `word` is a value that its identifier follows after a space.
fn is_value(word: &[u8]) -> bool {
    match word {
        [b'b' | b'B', bits @ ..] => bits.iter().all(|&bit| level(bit).is_some()),
        [b'r' | b'R' | b's' | b'S', ..] => true,
        [bit] => level(*bit).is_some(),
        _ => false,
    }
}

fn number<T: std::str::FromStr>(text: &[u8]) -> Option<T> {
    std::str::from_utf8(text).ok()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_of_every_length_are_read_or_left_to_the_slow_path() {
        let read = |text: &str| leading_number(format!("{text:\u{0}<16}").as_bytes().first_chunk().unwrap());
        for count in 1..=15 {
            let digits = &"908172635445362"[..count];
            assert_eq!(read(&format!("{digits}\n77")), Some((digits.parse().unwrap(), count)));
        }
        for other in ["", "1234567890123456", "12.5", "-3", "12:", "12/", "12é"] {
            assert_eq!(read(other), None, "{other}");
        }
    }
}

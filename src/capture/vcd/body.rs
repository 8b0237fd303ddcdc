//! The changes of a VCD. This is where the time goes, so it is a scanner and not a grammar.

use super::Vcd;
use super::plain::{PlainLines, Stamps};
use super::text::{Text, excerpt, is_space, place, word_at};
use crate::capture::dump::{Listener, SignalId, level};
use crate::capture::pass::{Flow, Halt};
use crate::capture::source::damaged;
use crate::error::{Error, Result};
use crate::units::Time;

/// Plays every change to `listener`, and returns where the file breaks off, if it does.
pub(super) fn play(vcd: &Vcd, listener: &mut impl Listener) -> Flow<Option<String>> {
    let mut text = Text::new(&vcd.source);
    text.skip_to(vcd.body, |_| ())?;
    let mut scanner = Scanner { vcd, listener, now: None, stamps: Stamps::default(), in_comment: false, at: 0 };
    let here = |offset: u64| place(&vcd.source, offset);
    loop {
        let hole = memchr::memchr(0, text.unread());
        let unread = &text.unread()[..hole.unwrap_or(text.unread().len())];
        let whole_words = unread.iter().rposition(|&byte| is_space(byte)).map_or(0, |last| last + 1);
        scanner.scan(&unread[..whole_words]).map_err(|halt| halt.at(|| here(text.offset() + scanner.at as u64)))?;
        if let Some(hole) = hole {
            scanner.scan_last_words(&unread[scanner.at..])?;
            return end_at_hole(&mut text, hole, here).map(Some);
        }
        text.consume(scanner.at);
        scanner.listener.progress(text.gauge.done())?;
        if !text.read_more().map_err(|error| error.at(here(text.offset())))? {
            let whole = scanner.scan_last_words(text.unread())? && !text.gauge.was_cut();
            return Ok((!whole).then(|| here(text.offset())));
        }
    }
}

/// A crash leaves zeros where the file was not written. What follows them is no continuation of what came before.
fn end_at_hole(text: &mut Text, hole: usize, here: impl Fn(u64) -> String) -> Flow<String> {
    text.consume(hole);
    let (place, mut goes_on) = (here(text.offset()), false);
    text.skip_to(u64::MAX, |rest| goes_on |= !rest.iter().all(|&byte| is_space(byte)))?;
    if goes_on { Err(damaged("a stretch of it is all zeros").at(place).into()) } else { Ok(place) }
}

struct Scanner<'a, L> {
    vcd: &'a Vcd,
    listener: &'a mut L,
    /// The last time, if there was one.
    now: Option<Time>,
    stamps: Stamps,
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

    /// Scans the plain lines that come next, if a time has been seen.
    #[inline(never)]
    fn scan_plain_lines(&mut self, text: &[u8]) -> Flow {
        let Some(now) = self.now else { return Ok(()) };
        let mut lines = PlainLines { vcd: self.vcd, rest: &text[self.at..], now, stamps: self.stamps };
        self.listener.plain(
            #[inline(always)]
            || lines.read(),
        )?;
        (self.at, self.now, self.stamps) = (text.len() - lines.rest.len(), Some(lines.now), lines.stamps);
        Ok(())
    }

    /// Takes the item that opens with `word`, and returns its end; `None` if that is not in `text`.
    fn take(&mut self, text: &[u8], word: std::ops::Range<usize>) -> Flow<Option<usize>> {
        match &text[word.clone()] {
            b"$end" => self.in_comment = false,
            _ if self.in_comment => {}
            [b'#', ticks @ ..] => {
                let time = self.time(ticks)?;
                self.listener.time(time)?;
                self.now = Some(time);
            }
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

    fn time(&self, ticks: &[u8]) -> Result<Time> {
        if let Some(ticks) = number(ticks) {
            return self.vcd.time(ticks);
        }
        // Some analyzers count from their trigger, and some scripts write fractions.
        let number = number(ticks).filter(|number: &f64| !number.is_nan());
        self.vcd
            .timescale
            .fractional_time(number.ok_or_else(|| Error::new(format!("`#{}` is not a time", excerpt(ticks))))?)
    }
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

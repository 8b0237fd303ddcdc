//! The declarations at the top of a VCD.

use nom::bytes::complete::{tag, take_till1, take_until};
use nom::character::complete::{multispace0, u32 as number};
use nom::combinator::rest;
use nom::sequence::{preceded, terminated};
use nom::{IResult, Parser};

use super::identifiers::Identifiers;
use super::recording;
use super::text::{Text, excerpt, is_space, word_at};
use crate::capture::dump::{Declarations, Kind, Timescale};
use crate::capture::limits;
use crate::error::{Error, Result};
use crate::units::{Rate, number_and_unit, time_unit_ps};

#[derive(Default)]
pub(super) struct Declared {
    pub declarations: Declarations,
    pub identifiers: Identifiers,
    pub timescale: Option<Timescale>,
    /// The sample rate that a comment states.
    pub rate: Option<Rate>,
    pub has_version: bool,
    pub names_an_analyzer: bool,
}

/// Reads up to the first change. On an error, `text` stands at the declaration that caused it.
pub(super) fn read(text: &mut Text) -> Result<Declared> {
    let (mut declared, mut begun) = (Declared::default(), false);
    loop {
        let first = word_at(text.unread(), 0);
        text.consume(first.start);
        let unread = text.unread();
        let keyword = &unread[..first.len()];
        let length = match keyword {
            _ if keyword.len() == unread.len() => None,
            // Some writers leave out $enddefinitions.
            b"$dumpvars" | [b'#', b'0'..=b'9', ..] if begun => return Ok(declared),
            b"$end" => Some(keyword.len()),
            [b'$', ..] => end_of_command(unread),
            // What comes before the first declaration, such as sigrok's META line, is no part of the format.
            _ if !begun => Some(keyword.len()),
            _ => return Err(Error::new(format!("`{}` is not a VCD declaration", excerpt(keyword)))),
        };
        let Some(length) = length else {
            if text.read_more()? {
                continue;
            }
            return Err(Error::new("the file ends in its header, before any change")
                .help("let the simulation or the export finish, or copy the file again"));
        };
        begun |= keyword.starts_with(b"$");
        let last = keyword.starts_with(b"$enddefinitions");
        let arguments = unread.get(keyword.len()..length.saturating_sub("$end".len())).unwrap_or_default();
        declared.take(keyword, arguments.trim_ascii())?;
        text.consume(length);
        if last {
            return Ok(declared);
        }
    }
}

/// The length of the command that opens `text`, with its `$end`. The byte after that must be in sight.
fn end_of_command(text: &[u8]) -> Option<usize> {
    let ends =
        memchr::memchr_iter(b'$', text).filter(|&at| text[at..].starts_with(b"$end")).map(|at| at + "$end".len());
    ends.into_iter().find(|&end| text.get(end).is_some_and(|&next| is_space(next)))
}

impl Declared {
    fn take(&mut self, keyword: &[u8], arguments: &[u8]) -> Result<()> {
        let malformed = || Error::new(format!("`{} {}` is malformed", excerpt(keyword), excerpt(arguments)));
        match keyword {
            b"$scope" => {
                let (name, kind) = word(arguments).unwrap_or_default();
                self.declarations.enter(&String::from_utf8_lossy(if name.is_empty() { kind } else { name }))?;
            }
            b"$upscope" => self.declarations.leave(),
            b"$var" => {
                let (_, (kind, code, reference)) = variable(arguments).map_err(|_| malformed())?;
                limits::NAME_LENGTH.check(code.len())?;
                let reference = String::from_utf8_lossy(reference);
                let signal = self.declarations.variable(&reference, kind, self.identifiers.get(code))?;
                self.identifiers.insert(code, signal);
            }
            b"$timescale" => {
                let help = "a timescale is a number above zero and a unit, such as 1 ns";
                self.timescale = Some(timescale(arguments).ok_or_else(|| malformed().help(help))?);
            }
            b"$version" | b"$comment" => {
                self.rate = self.rate.or_else(|| acquisition_rate(arguments));
                self.has_version |= keyword == b"$version";
                self.names_an_analyzer |= recording::names_an_analyzer(arguments);
            }
            _ => {}
        }
        Ok(())
    }
}

fn word(input: &[u8]) -> IResult<&[u8], &[u8]> {
    terminated(take_till1(is_space), multispace0).parse(input)
}

type Variable<'a> = (Kind, &'a [u8], &'a [u8]);

/// "wire 8 # data [7:0]": the kind, the identifier and the reference, which may hold spaces.
fn variable(input: &[u8]) -> IResult<&[u8], Variable<'_>> {
    let (left, (kind, width, code, reference)) = (word, terminated(number, multispace0), word, rest).parse(input)?;
    let kind = match kind {
        b"real" | b"realtime" | b"shortreal" => Kind::Real,
        b"string" | b"event" | b"real_parameter" => Kind::Other,
        _ => Kind::Logic(width),
    };
    Ok((left, (kind, code, if reference.is_empty() { code } else { reference })))
}

fn timescale(input: &[u8]) -> Option<Timescale> {
    let (number, unit) = number_and_unit(&String::from_utf8_lossy(input))?;
    Timescale::from_picoseconds(number * time_unit_ps(&unit)?)
}

/// The rate in "Acquisition with 2/8 channels at 24 MHz", as sigrok and DSView write it.
fn acquisition_rate(comment: &[u8]) -> Option<Rate> {
    let parsed: IResult<&[u8], _> =
        preceded((take_until("Acquisition with"), take_until(" at "), tag(" at ")), rest).parse(comment);
    String::from_utf8_lossy(parsed.ok()?.1).lines().next()?.parse().ok()
}

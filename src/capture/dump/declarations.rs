//! From scopes and variables to channels.

use std::sync::Arc;

use nom::Parser;
use nom::character::complete::{char, i32 as index, space0};
use nom::combinator::{all_consuming, opt};
use nom::sequence::{delimited, preceded};

use super::SignalId;
use crate::capture::{Channel, ChannelId, limits};
use crate::error::{Error, Result};

/// What a signal carries.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::capture) enum Kind {
    /// This many bits.
    Logic(u32),
    Real,
    /// A string or an event, which is no wire.
    Other,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Signal {
    pub kind: Kind,
    /// Its channels under its first name, which is where an alias points to.
    first_channel: u32,
    /// Whether those run from the left of a value to the right, as in `[0:7]`.
    ascending: bool,
}

/// One bit of a signal, counted from the right of its value.
#[derive(Debug, Clone, Copy)]
pub(super) struct Place {
    pub signal: SignalId,
    pub bit: u32,
}

/// The signals of a dump, and where each channel is in them.
#[derive(Debug, Default)]
pub(in crate::capture) struct Signals {
    pub(super) signals: Vec<Signal>,
    /// One for each channel of the header.
    pub(super) places: Vec<Place>,
}

impl Signals {
    pub fn of(&self, channel: ChannelId) -> SignalId {
        self.places[channel.0].signal
    }

    /// The signals that carry bits.
    pub fn logic(&self) -> impl Iterator<Item = SignalId> {
        let numbered = (0..).map(SignalId).zip(&self.signals);
        numbered.filter(|(_, signal)| matches!(signal.kind, Kind::Logic(1..))).map(|(id, _)| id)
    }
}

/// Collects the declarations of a dump, within the limits.
#[derive(Default)]
pub(in crate::capture) struct Declarations {
    path: Vec<String>,
    /// `path`, once a variable in it needs it.
    shared_path: Option<Arc<[String]>>,
    channels: Vec<Channel>,
    signals: Signals,
    count: usize,
    name_text: usize,
}

impl Declarations {
    pub fn enter(&mut self, scope: &str) -> Result<()> {
        self.count_one(scope)?;
        limits::SCOPE_DEPTH.check(self.path.len() + 1)?;
        self.path.push(unescaped(scope).to_owned());
        self.shared_path = None;
        Ok(())
    }

    pub fn leave(&mut self) {
        self.path.pop();
        self.shared_path = None;
    }

    /// Declares a variable, by a `reference` such as "data [7:0]": a new signal, or an alias of `known`.
    pub fn variable(&mut self, reference: &str, kind: Kind, known: Option<SignalId>) -> Result<SignalId> {
        self.count_one(reference)?;
        let width = match kind {
            Kind::Logic(width) => limits::VECTOR_WIDTH.check(width)? as u32,
            Kind::Real => 1,
            Kind::Other => 0,
        };
        limits::SIGNAL_BITS.check(self.channels.len() + width as usize)?;
        let (name, range) = split_range(unescaped(reference), width);
        let ascending = range.is_some_and(|(left, right)| left < right);
        let id = known.unwrap_or_else(|| {
            self.signals.signals.push(Signal { kind, first_channel: self.channels.len() as u32, ascending });
            SignalId(self.signals.signals.len() as u32 - 1)
        });
        let signal = self.signals.signals.get(id.0 as usize).copied();
        let signal = signal.filter(|signal| signal.kind == kind || kind == Kind::Other).ok_or_else(|| {
            Error::new(format!("`{name}` shares its identifier with a signal of another width or type"))
        })?;

        self.name_text += name.len() * width as usize;
        if self.shared_path.is_none() {
            self.name_text += self.path.iter().map(|scope| scope.len() + size_of::<String>()).sum::<usize>();
        }
        limits::NAME_TEXT.check(self.name_text)?;
        let scope = self.shared_path.get_or_insert_with(|| self.path.as_slice().into());
        let flipped = |n: u32, flip: bool| if flip { width - 1 - n } else { n };
        for n in 0..width {
            let bit = flipped(n, ascending);
            self.channels.push(Channel {
                scope: scope.clone(),
                name: match range {
                    Some((left, right)) => format!("{name}[{}]", left.min(right) + i64::from(n)),
                    None => name.to_owned(),
                },
                analog: kind == Kind::Real,
                same_as: ChannelId((signal.first_channel + flipped(bit, signal.ascending)) as usize),
            });
            self.signals.places.push(Place { signal: id, bit });
        }
        Ok(id)
    }

    pub fn finish(self) -> Result<(Vec<Channel>, Signals)> {
        if self.channels.is_empty() {
            return Err(Error::new("the file declares no signals").help("name the signals to dump, as with $dumpvars"));
        }
        Ok((self.channels, self.signals))
    }

    fn count_one(&mut self, name: &str) -> Result<()> {
        self.count += 1;
        limits::SIGNALS.check(self.count)?;
        limits::NAME_LENGTH.check(name.len()).map(drop)
    }
}

/// Verilog marks a name that holds odd characters with a backslash.
fn unescaped(name: &str) -> &str {
    name.strip_prefix('\\').filter(|rest| !rest.is_empty()).unwrap_or(name)
}

/// Splits "data [7:0]" into its name and the indices of its left and right bits. A lone wire has none.
fn split_range(reference: &str, width: u32) -> (&str, Option<(i64, i64)>) {
    let unstated = (width > 1).then(|| (i64::from(width) - 1, 0));
    let Some((name, suffix)) = reference.rfind('[').filter(|&at| at > 0).map(|at| reference.split_at(at)) else {
        return (reference, unstated);
    };
    let number = || delimited(space0, index, space0).map(i64::from);
    let range = delimited(char('['), (number(), opt(preceded(char(':'), number()))), char(']'));
    let parsed: nom::IResult<&str, _> = all_consuming(range).parse(suffix);
    match parsed {
        Ok((_, (only, None))) if width == 1 => (name.trim_end(), Some((only, only))),
        Ok((_, (left, Some(right)))) if left.abs_diff(right) + 1 == u64::from(width) => {
            (name.trim_end(), Some((left, right)))
        }
        Ok((_, (_, Some(_)))) => (name.trim_end(), unstated),
        // A word of a memory, such as "ram[3]", or a name that merely holds a bracket.
        _ => (reference, unstated),
    }
}

//! Lists transactions and screens of several parts in order of time, while the capture is still being read.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use super::Session;
use crate::error::{Error, Result};
use crate::parts::kit::{Observer, PartId};
use crate::results::{Moment, Still, Transaction};
use crate::units::Time;

/// The most entries that wait for an earlier one, such as a key that is held down. Beyond that, order gives way.
const MOST_SCREENS_WAITING: usize = 400;
const MOST_BYTES_WAITING: usize = 16 << 20;

/// Which part of a listing is wanted. By default, all of it.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Selection {
    /// Leave out what ended before this.
    pub from: Option<Time>,
    /// Leave out what began after this.
    pub to: Option<Time>,
    /// Keep only the part with this name.
    pub part: Option<String>,
}

struct Listing<'a> {
    selection: &'a Selection,
    part: Option<PartId>,
    history: bool,
    /// Outside a history, a transaction of any kind waits as a `Press`.
    waiting: BTreeMap<(Time, u64), Moment>,
    waiting_bytes: usize,
    arrivals: u64,
    each: &'a mut dyn FnMut(Moment) -> ControlFlow<()>,
    stopped: bool,
}

pub(super) fn decode(
    session: &Session,
    selection: &Selection,
    each: &mut dyn FnMut(Transaction) -> ControlFlow<()>,
) -> Result<()> {
    list(session, selection, false, &mut |moment| match moment {
        Moment::Press(transaction) => each(transaction),
        Moment::Screen(_) => ControlFlow::Continue(()),
    })
}

pub(crate) fn history(
    session: &Session,
    selection: &Selection,
    each: &mut dyn FnMut(Moment) -> ControlFlow<()>,
) -> Result<()> {
    list(session, selection, true, each)
}

fn list(
    session: &Session,
    selection: &Selection,
    history: bool,
    each: &mut dyn FnMut(Moment) -> ControlFlow<()>,
) -> Result<()> {
    let parts = &session.wiring.board.parts;
    let find = |name: &String| {
        parts.get_index_of(name).map(PartId).ok_or_else(|| {
            let error = Error::new(format!("the board has no part `{name}`")).suggest(name, parts.keys());
            error.help(format!("its parts are {}", crate::words::list(parts.keys())))
        })
    };
    if let Some((from, to)) = selection.from.zip(selection.to).filter(|(from, to)| from > to) {
        return Err(Error::new(format!("--from ({from}) is later than --to ({to})")).help("exchange them"));
    }
    let part = selection.part.as_ref().map(find).transpose()?;
    let mut listing = Listing {
        selection,
        part,
        history,
        waiting: BTreeMap::new(),
        waiting_bytes: 0,
        arrivals: 0,
        each,
        stopped: false,
    };
    let (parts, _) = session.replay(&mut listing, None)?;
    listing.release(|_, _| true);
    // Glue with traffic is worth listing even if nothing reaches the device behind it.
    if listing.arrivals == 0 && selection.to.is_none() {
        super::session::require_traffic(parts)?;
    }
    Ok(())
}

impl Listing<'_> {
    fn selects(&self, part: PartId, start: Time, end: Time) -> bool {
        !self.stopped
            && self.part.is_none_or(|wanted| wanted == part)
            && self.selection.from.is_none_or(|from| end >= from)
            && self.selection.to.is_none_or(|to| start <= to)
    }

    fn add(&mut self, time: Time, moment: Moment) {
        self.arrivals += 1;
        self.waiting_bytes += bytes_of(&moment);
        self.waiting.insert((time, self.arrivals), moment);
        self.release(|listing, _| {
            listing.waiting_bytes > MOST_BYTES_WAITING
                || listing.history && listing.waiting.len() > MOST_SCREENS_WAITING
        });
    }

    /// Hands over the earliest entries while `is_due` says so of their time.
    fn release(&mut self, is_due: impl Fn(&Self, Time) -> bool) {
        while !self.stopped
            && self.waiting.first_key_value().is_some_and(|((time, _), _)| is_due(self, *time))
            && let Some((_, moment)) = self.waiting.pop_first()
        {
            self.waiting_bytes -= bytes_of(&moment);
            self.stopped = (self.each)(moment).is_break();
        }
    }
}

/// Roughly, and leaving screens aside. The nodes of a map are about half full.
fn bytes_of(moment: &Moment) -> usize {
    let contents = match moment {
        Moment::Press(transaction) => transaction.text.capacity() + transaction.bytes.capacity(),
        Moment::Screen(_) => 0,
    };
    2 * size_of::<Moment>() + contents
}

impl Observer for Listing<'_> {
    fn lists_transactions(&self) -> bool {
        true
    }

    fn wants_transaction(&mut self, part: PartId, kind: &'static str, start: Time, end: Time) -> bool {
        (!self.history || kind == "press") && self.selects(part, start, end)
    }

    fn transaction(&mut self, _: PartId, transaction: Transaction) {
        self.add(transaction.start, Moment::Press(transaction));
    }

    fn wants_still(&mut self, part: PartId, from: Time, until: Time) -> bool {
        self.selects(part, from, until)
    }

    fn still(&mut self, _: PartId, still: Still) {
        if self.history {
            return self.add(still.from, Moment::Screen(Box::new(still)));
        }
        // A screen is told of once it has changed, so in a list of transactions it stands at that time.
        if let Some(rows) = &still.screen.text {
            let off = if still.screen.on { "" } else { " (display off)" };
            let text = format!("|{}|{off} stood for {:.3}", rows.join("|"), still.until - still.from);
            let transaction = Transaction {
                start: still.until,
                end: still.until,
                part: still.part,
                kind: "screen",
                bytes: Vec::new(),
                text,
            };
            self.add(still.until, Moment::Press(transaction));
        }
    }

    fn settled(&mut self, time: Time, _: f32) -> ControlFlow<()> {
        self.release(|_, entry| entry < time);
        let is_past = self.selection.to.is_some_and(|to| time > to);
        if self.stopped || is_past { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

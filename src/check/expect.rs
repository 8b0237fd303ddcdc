//! Holds screens and presses against what the user expects, and times the screen's answer to each press.

use std::ops::ControlFlow;

use super::verdict::{Entry, single_check};
use crate::board::{Board, Expectation};
use crate::engine::Replayed;
use crate::error::{Error, Result};
use crate::parts::kit::{Ledger, Observer, PartId, Role, Update};
use crate::results::{KeyPress, Look, Nets, Screen, Still, Transaction};
use crate::rules::{Rule, expect};
use crate::timing::Outcome;
use crate::units::Time;

/// More changes of screen than this are not timed against presses: half a day at the fastest.
const MOST_CHANGES: usize = 1_000_000;

/// Watches a replay for the expectations, and passes everything on to another observer.
pub(super) struct Witness<'a> {
    board: &'a Board,
    inner: &'a mut dyn Observer,
    inner_wants_still: bool,
    /// For each expectation with a time: the screen that met it, or else the last one in time.
    seen: Vec<Option<Still>>,
    /// When each still ended, and whose it was.
    changes: Vec<(Time, PartId)>,
}

impl<'a> Witness<'a> {
    pub fn new(board: &'a Board, inner: &'a mut dyn Observer) -> Self {
        Self { board, inner, inner_wants_still: false, seen: vec![None; board.expect.len()], changes: Vec::new() }
    }

    pub fn time_responses(&mut self, parts: &mut [Replayed]) {
        // The last still of each display ends with the capture, not with a change.
        for id in (0..parts.len()).map(PartId) {
            if let Some(last) = self.changes.iter().rposition(|&(_, part)| part == id) {
                self.changes.remove(last);
            }
        }
        self.changes.sort_unstable();
        for presses in parts.iter_mut().filter_map(|part| part.report.keys.as_mut()) {
            let mut next_down = None;
            for press in presses.iter_mut().rev() {
                let change = self.changes.get(self.changes.partition_point(|&(time, _)| time < press.down));
                press.response = change
                    .filter(|&&(time, _)| next_down.is_none_or(|next| time < next))
                    .map(|&(time, _)| time - press.down);
                next_down = Some(press.down);
            }
        }
    }

    /// One entry for each text and each list of keys that is expected.
    pub fn testify(&self, parts: &[Replayed], end: Time) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        for (expectation, seen) in self.board.expect.iter().zip(&self.seen) {
            let time = expectation.by.map_or(end, |by| by.0);
            let when = expectation.by.map_or("at the end".to_owned(), |by| format!("by {}", by.0));
            if expectation.text.is_some() {
                let wanted = expectation.rows();
                let displays = self.parts_for(expectation, parts, Role::Display)?;
                let finals = displays.iter().filter_map(|part| Some((&part.report.name, part.report.screen.as_ref()?)));
                let screens: Vec<_> = if expectation.by.is_some() {
                    seen.iter().map(|still| (&still.part, &still.screen)).collect()
                } else {
                    finals.collect()
                };
                let best = screens.iter().min_by_key(|(_, screen)| fit(screen, &wanted));
                let (name, screen) =
                    best.map_or((&displays[0].report.name, None), |&(name, screen)| (name, Some(screen)));
                let outcome = screen.map_or(Outcome::Fail, |screen| fit(screen, &wanted));
                let words = match outcome {
                    Outcome::Pass => Default::default(),
                    Outcome::Fail => text_breach(screen, &wanted, &when),
                    _ => (
                        format!("the text fits {when} only if cells that the capture never showed are blank"),
                        Vec::new(),
                    ),
                };
                entries.push(single_check(name, &expect::TEXT, time, outcome, words));
            }
            if let Some(keys) = &expectation.keys {
                let inputs = self.parts_for(expectation, parts, Role::Input)?;
                let mut presses: Vec<_> = inputs
                    .iter()
                    .flat_map(|part| part.report.keys.iter().flatten())
                    .filter(|press| press.down <= time)
                    .collect();
                presses.sort_by_key(|press| press.down);
                let breach = keys_breach(&presses, keys, &when);
                let outcome = if breach.is_some() { Outcome::Fail } else { Outcome::Pass };
                entries.push(single_check(
                    &inputs[0].report.name,
                    &expect::KEYS,
                    time,
                    outcome,
                    breach.unwrap_or_default(),
                ));
            }
        }
        Ok(entries)
    }

    /// At least one part.
    fn parts_for<'p>(&self, expectation: &Expectation, parts: &'p [Replayed], role: Role) -> Result<Vec<&'p Replayed>> {
        let of_role = || parts.iter().filter(|part| part.role == role);
        let chosen: Vec<_> =
            of_role().filter(|part| expectation.part.as_ref().is_none_or(|name| *name == part.report.name)).collect();
        let (what, kind) = if role == Role::Display { ("text is", "display") } else { ("keys are", "input part") };
        match &expectation.part {
            _ if !chosen.is_empty() => Ok(chosen),
            Some(name) => {
                let error = Error::new(format!("{what} expected of `{name}`, which is no {kind} of the board"));
                Err(self.board.place(error.suggest(name, of_role().map(|part| &part.report.name)), &["expect"]))
            }
            None => Err(Error::new(format!("{what} expected, but the board has no {kind}"))
                .help("add one with --board or --chip")),
        }
    }
}

/// Inconclusive where the text rests on cells that the capture never showed, which are drawn as spaces.
fn fit(screen: &Screen, wanted: &[&str]) -> Outcome {
    let are_in = |rows: &[String]| {
        rows.windows(wanted.len().max(1)).any(|rows| rows.iter().zip(wanted).all(|(row, wanted)| row.contains(wanted)))
    };
    if !screen.on || !are_in(screen.rows()) {
        return Outcome::Fail;
    }
    let (Look::Lcd(look), Some(codes)) = (&screen.look, &screen.codes) else { return Outcome::Pass };
    let known =
        |codes: &Vec<Option<u8>>| codes.iter().map(|code| code.map_or("\n", |code| look.rom.text(code))).collect();
    if are_in(&codes.iter().map(known).collect::<Vec<_>>()) { Outcome::Pass } else { Outcome::Inconclusive }
}

fn text_breach(screen: Option<&Screen>, wanted: &[&str], when: &str) -> (String, Vec<String>) {
    let Some(screen) = screen else { return (format!("no screen had been shown {when}"), Vec::new()) };
    // The expected rows are laid where most of their characters agree, so that the marks show the difference.
    let agreement = |row: &str, wanted: &str, column: usize| {
        row.chars().skip(column).zip(wanted.chars()).filter(|(a, b)| a == b && *a != ' ').count()
    };
    let place = |row: &str, wanted: &str| {
        (0..row.chars().count().max(1))
            .rev()
            .map(|column| (agreement(row, wanted, column), column))
            .max_by_key(|place| place.0)
            .unwrap_or_default()
    };
    let score = |&first: &usize| {
        screen.rows().iter().skip(first).zip(wanted).map(|(row, wanted)| place(row, wanted).0).sum::<usize>()
    };
    let first = (0..=screen.rows().len().saturating_sub(wanted.len())).rev().max_by_key(score).unwrap_or(0);
    let mut diff = Vec::new();
    for index in 0..screen.rows().len().max(wanted.len()) {
        let row = screen.rows().get(index).map_or("", String::as_str);
        match index.checked_sub(first).and_then(|index| wanted.get(index)) {
            Some(wanted) if !row.contains(wanted) => {
                let indent = " ".repeat(place(row, wanted).1);
                let shown = row.chars().skip(indent.len()).map(Some).chain(std::iter::repeat(None));
                let marks: String =
                    wanted.chars().zip(shown).map(|(a, b)| if Some(a) == b { ' ' } else { '^' }).collect();
                diff.extend([
                    format!("- expected {indent}|{wanted}|"),
                    format!("+ shown    |{row}|"),
                    format!("            {indent}{}", marks.trim_end()),
                ]);
            }
            _ => diff.push(format!("  shown    |{row}|")),
        }
    }
    let message = if screen.on {
        format!("the screen does not show the expected text {when}")
    } else {
        format!("the display is off {when}")
    };
    (message, diff)
}

fn keys_breach(presses: &[&KeyPress], keys: &Nets, when: &str) -> Option<(String, Vec<String>)> {
    let pressed: Vec<&str> = presses.iter().map(|press| press.key.as_str()).collect();
    let is_met = match keys {
        Nets::List(labels) => *labels == pressed,
        Nets::One(text) => {
            pressed.concat() == *text
                || text.split([',', ' ']).filter(|label| !label.is_empty()).eq(pressed.iter().copied())
        }
    };
    let separator = if matches!(keys, Nets::One(text) if !text.contains([',', ' '])) { "" } else { "," };
    let diff =
        vec![format!("- expected {}", keys.names().join(",")), format!("+ pressed  {}", pressed.join(separator))];
    (!is_met).then(|| (format!("other keys than expected had been pressed {when}"), diff))
}

impl Observer for Witness<'_> {
    fn lists_transactions(&self) -> bool {
        self.inner.lists_transactions()
    }

    fn wants_transaction(&mut self, part: PartId, kind: &'static str, start: Time, end: Time) -> bool {
        self.inner.wants_transaction(part, kind, start, end)
    }

    fn transaction(&mut self, part: PartId, transaction: Transaction) {
        self.inner.transaction(part, transaction);
    }

    fn wants_still(&mut self, part: PartId, from: Time, until: Time) -> bool {
        if self.changes.len() < MOST_CHANGES {
            self.changes.push((until, part));
        }
        self.inner_wants_still = self.inner.wants_still(part, from, until);
        self.inner_wants_still
            || self.board.expect.iter().any(|expectation| expectation.by.is_some_and(|by| from <= by.0))
    }

    fn still(&mut self, part: PartId, still: Still) {
        for (expectation, seen) in self.board.expect.iter().zip(&mut self.seen) {
            let (Some(_), Some(by)) = (&expectation.text, expectation.by) else { continue };
            let concerns_it = still.from <= by.0 && expectation.part.as_ref().is_none_or(|name| *name == still.part);
            let fit_of = |still: &Still| fit(&still.screen, &expectation.rows());
            if concerns_it
                && seen.as_ref().map(fit_of).is_none_or(|kept| kept == Outcome::Fail || fit_of(&still) < kept)
            {
                *seen = Some(still.clone());
            }
        }
        if self.inner_wants_still {
            self.inner.still(part, still);
        }
    }

    fn watches_pins(&self) -> bool {
        self.inner.watches_pins()
    }

    fn pins(&mut self, ledger: &Ledger, update: &Update) {
        self.inner.pins(ledger, update);
    }

    fn breach(&mut self, part: PartId, rule: &'static Rule, outcome: Outcome, time: Time) {
        self.inner.breach(part, rule, outcome, time);
    }

    fn settled(&mut self, time: Time, done: f32) -> ControlFlow<()> {
        self.inner.settled(time, done)
    }
}

//! Names the one cause behind many findings: the analyzer, the wiring, or the firmware's clock.

use super::busy::{Busy, Job};
use super::emulator::Emulator;
use super::identify::{self, Assignment, Search, Standing};
use super::module::{draw, perform};
use super::{Lcd, sampling, start};
use crate::parts::kit::{Context, Gauge, Note, Pin};
use crate::results::Severity;
use crate::rules::{Rule, hd44780 as rules, wiring};
use crate::signal::bits;
use crate::timing::Outcome;
use crate::units::{Span, Time};
use crate::words::list;

/// The rules that rest on having seen every strobe.
pub(super) static PROTOCOL: [&Rule; 7] = [
    &rules::BUSY,
    &rules::BUSY_FLAG,
    &rules::NIBBLE_SYNC,
    &rules::INIT_WAIT,
    &rules::ADDRESS_RANGE,
    &rules::TEXT_IN_CGRAM,
    &rules::READ_MISMATCH,
];

/// By how many nats another wiring, or a stuck line, must explain the traffic better.
const CONVINCING: f32 = 12.0;

pub(super) fn diagnose(lcd: &mut Lcd, end: Time, cx: &mut Context) {
    Busy::sum_up(lcd.halves.iter().map(|(_, controller)| &controller.busy), cx);
    explain_shared_write(cx);
    let miswired = if lcd.horizon.is_some() { None } else { miswired(lcd, end, cx) };
    for (index, (_, controller)) in lcd.halves.iter_mut().enumerate() {
        controller.usage.conclude(index, &lcd.module, miswired.is_none(), end, cx);
    }
    if sampling::excuse(lcd, end, cx) {
        lcd.halves[0].1.usage.suggested_size = None;
    } else if let Some(cause) = miswired {
        cx.ledger.fold(cause, &Rule::all().collect::<Vec<_>>());
    } else if cx.ledger.counts(&rules::NIBBLE_SYNC).fail > 0 {
        cx.ledger.fold(&rules::NIBBLE_SYNC, &[&rules::BUSY, &rules::BUSY_FLAG, &rules::READ_MISMATCH]);
    } else if delays_short(lcd, cx) {
        cx.ledger.fold(
            &rules::DELAYS_SHORT,
            &[&rules::BUSY, &rules::INIT_WAIT, &rules::ENABLE_WIDTH, &rules::ENABLE_CYCLE, &rules::READ_MISMATCH],
        );
    } else if cx.ledger.counts(&rules::BUSY_FLAG).fail >= cx.ledger.counts(&rules::BUSY).fail.max(1) {
        cx.ledger.fold(&rules::BUSY_FLAG, &[&rules::BUSY, &rules::READ_MISMATCH]);
    }
}

fn miswired(lcd: &Lcd, end: Time, cx: &mut Context) -> Option<&'static Rule> {
    // A wire exchanged with an idle R/W leaves its own pin standing still.
    let rw_moves = u128::from(lcd.moved) & lcd.pins.rw.mask() != 0;
    let still = (as_wired(lcd).lines() & !lcd.moved & !(lcd.pins.rw.mask() as u64)).count_ones();
    // Four still lines are the unused half of the bus.
    let suspects: &[fn(&Lcd, Time, &mut Context) -> _] = match still {
        _ if lcd.halves[0].1.usage.sends_high_nibbles_only() => &[],
        _ if rw_moves => &[swapped, stuck],
        _ if level(lcd, lcd.pins.rw.index()) == Some(true) => &[stuck],
        0 | 4 => &[stuck, swapped],
        // Plain text on the first row never raises D7.
        1 if lcd.pins.eight_wires => &[swapped, stuck],
        _ => &[stuck],
    };
    suspects.iter().find_map(|suspect| suspect(lcd, end, cx))
}

/// The level at which the recorded updates leave `line`.
fn level(lcd: &Lcd, line: usize) -> Option<bool> {
    lcd.first_updates.last()?.levels.level(line).known()
}

/// The pins as lines of the recorded updates.
fn as_wired(lcd: &Lcd) -> Assignment {
    let data = if lcd.pins.eight_wires { 0..8 } else { 4..8 };
    Assignment {
        e: lcd.halves[0].0.e.index(),
        rs: lcd.pins.rs.index(),
        rw: lcd.pins.has_rw.then(|| lcd.pins.rw.index()),
        data: data.map(|bit| lcd.pins.data.pin(bit).index()).collect(),
    }
}

fn swapped(lcd: &Lcd, end: Time, cx: &mut Context) -> Option<&'static Rule> {
    let wired = as_wired(lcd);
    let stated = identify::assess(&lcd.first_updates, &wired)?;
    let rw = lcd.pins.rw.mask() as u64;
    let idle_rw = if wired.lines() & !lcd.moved & !rw == 0 { 0 } else { rw & !lcd.moved };
    let search = Search { lines: wired.lines() & !idle_rw, ..Search::default() };
    let found = identify::search(&lcd.first_updates, &search)
        .into_iter()
        .next()
        .filter(|found| found.standing > Standing::Thin)?;
    let better = &found.assignment;
    let moved: Vec<_> = better.pins().into_iter().filter(|&(pin, line)| cx.wire(Pin::new(line)).pin != pin).collect();
    // Unusual text alone must not accuse the wiring, so the instructions have to gain too.
    // With RS on R/W they cannot: they are as they should be, and the text has become reads.
    let text_is_read = Some(better.rs) == wired.rw && lcd.moved >> wired.rs & 1 == 0;
    // Another script with its bits exchanged may become letters, but not words.
    let becomes_words = found.flow >= CONVINCING
        && found.flow >= stated.flow + CONVINCING
        && found.instruction_score >= stated.instruction_score - 0.5;
    if moved.is_empty()
        || found.score < stated.score + if text_is_read { 0.0 } else { CONVINCING }
        || found.instruction_score < stated.instruction_score + 2.0 && !text_is_read && !becomes_words
    {
        return None;
    }
    let pins: Vec<_> = moved.iter().map(|&(pin, line)| format!("{pin}={}", cx.wire(Pin::new(line)).net)).collect();
    let time = lcd.first_updates.last().map_or(end, |step| step.time);
    let note = Note::new(format!(
        "as wired the traffic is nonsense; with {} it is ordinary, and by {time} the screen would be",
        list(&pins)
    ))
    .help(format!(
        "Move the wires or correct the pin numbers in the firmware. If only the probes are swapped, add --pin {}",
        pins.join(",")
    ))
    .pins(moved.iter().fold(0, |mask, &(_, line)| mask | 1 << line));
    cx.report(&wiring::SWAPPED, Outcome::Warn, time, 0.0, |_| Note { excerpt: preview(lcd, better), ..note });
    if cx.ledger.transactions == 0 {
        // There is traffic, but as wired none of it could be checked, which must not read as a pass.
        cx.ledger.transactions = 1;
        cx.pass(&rules::BUSY);
        cx.ledger.cast_doubt(&wiring::SWAPPED, &[&rules::BUSY]);
    }
    Some(&wiring::SWAPPED)
}

/// The screen that the recorded updates would give under another wiring.
fn preview(lcd: &Lcd, wiring: &Assignment) -> Vec<String> {
    let strobes = identify::strobes(&lcd.first_updates, wiring);
    let start = start::infer(&strobes, wiring.data.len() == 8);
    let mut emulators = vec![Emulator::running(lcd.module.size, lcd.module.dialect); lcd.halves.len()];
    let mut phase = start.phase;
    strobes[start.skip..]
        .iter()
        .filter_map(|strobe| phase.take(strobe))
        .for_each(|transfer| perform(&mut emulators[0], &transfer));
    draw(lcd.module.size, lcd.module.rom, &emulators, None).rows().iter().map(|row| format!("|{row}|")).collect()
}

fn stuck(lcd: &Lcd, end: Time, cx: &mut Context) -> Option<&'static Rule> {
    let wired = as_wired(lcd);
    let moving = lcd.moved & wired.lines();
    let level = |line: usize| level(lcd, line);
    let still: Vec<_> = bits(wired.lines() & !moving)
        .filter(|&line| cx.is_wired_to_a_net(Pin::new(line)) && level(line).is_some())
        .collect();
    let strobes = lcd.halves.iter().map(|(bus, _)| bus.sampling.strobes()).sum::<u64>();
    let suspicion = |&line: &usize| match line {
        _ if line == wired.e => (strobes == 0 && moving.count_ones() >= 3).then_some(f32::MAX),
        _ if Some(line) == wired.rw => (level(line) == Some(true) && strobes >= 8).then_some(f32::MAX),
        _ => Some(identify::evidence_of_stuck(&lcd.first_updates, &wired, line))
            .filter(|&evidence| evidence >= CONVINCING),
    };
    let stuck: Vec<_> = still.into_iter().filter(|line| suspicion(line).is_some()).collect();
    let describe = |&line: &usize| {
        let wire = cx.wire(Pin::new(line));
        format!("{} ({}) stays {}", wire.pin, wire.net, if level(line) == Some(true) { "high" } else { "low" })
    };
    let note = Note::new(format!(
        "{} throughout, and the traffic on the other lines makes sense only if that had moved",
        list(stuck.iter().map(describe))
    ))
    .pins(stuck.iter().fold(0, |mask, line| mask | 1 << line));
    (!stuck.is_empty()).then(|| {
        cx.report(&wiring::STUCK, Outcome::Warn, end, 0.0, |_| note);
        &wiring::STUCK
    })
}

/// Whether the waits of different kinds are short by about the same factor.
fn delays_short(lcd: &Lcd, cx: &mut Context) -> bool {
    let waits = &lcd.halves[0].1.busy.waits;
    let shortfall = |gauge: Gauge| {
        let shortest = cx.ledger.statistics(gauge)?.shortest()?;
        Some((cx.ledger.minimum(gauge)?.limit.ratio(shortest.span()), shortest))
    };
    let kinds = [
        ("the first wait of the reset", waits.reset[0]),
        ("the wait after Clear", waits.jobs[Job::Clear as usize].gauge),
        ("the wait after a character", waits.jobs[Job::Data as usize].gauge),
    ];
    let measured: Vec<_> = kinds.iter().filter_map(|&(name, gauge)| Some((name, shortfall(gauge)?))).collect();
    let short: Vec<_> = measured.iter().filter(|(_, (factor, _))| *factor >= 1.5).collect();
    let Some(greatest) = short.iter().map(|(_, (factor, _))| *factor).reduce(f64::max) else { return false };
    // The time that the code itself takes pads the short wait, so only the long ones must agree closely.
    let agrees =
        |(name, (factor, _)): &&(&str, (f64, _))| *factor * 4.0 >= greatest && *factor >= 1.5 || *name == kinds[2].0;
    let alike = short.iter().filter(|(_, (factor, _))| *factor * 4.0 >= greatest).count();
    if alike < 2 || !measured.iter().all(|kind| agrees(&kind)) || cx.ledger.counts(&rules::BUSY).fail == 0 {
        return false;
    }
    let figures = list(short.iter().map(|(name, (factor, shortest))| {
        format!("{name} is {:.3} (1/{factor:.0} of what it should be)", shortest.span())
    }));
    let time = short.iter().map(|(_, (_, shortest))| shortest.to).min().unwrap_or_default();
    cx.report(&rules::DELAYS_SHORT, Outcome::Warn, time, 0.0, |_| {
        Note::new(format!("the delays are all too short, by up to {greatest:.0} times: {figures}"))
    });
    true
}

/// Several popular libraries raise E in the port write that changes RS.
fn explain_shared_write(cx: &mut Context) {
    let worst = cx.ledger.worst_finding(&rules::ADDRESS_SETUP, Severity::Error);
    if let Some(worst) = worst.filter(|worst| worst.edge.is_some() && worst.measured == Some(Span::ZERO)) {
        worst.help = format!(
            "Several popular libraries do this, and it often works. To meet the datasheet, write the port once with the new RS and E low, then raise E. To accept it, add --allow {}.",
            worst.rule.id
        );
    }
}

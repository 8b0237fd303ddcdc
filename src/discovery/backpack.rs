//! Finds an LCD behind an I2C expander or a 74HC595, whichever bits it uses.

use std::collections::BTreeMap;

use super::buses::{clocks, data_lines, i2c_buses, latches, listen};
use super::lcd::{self, CHIP};
use super::{Candidate, Confidence, Head};
use crate::board::{Backpack, PartSpec, names_pin};
use crate::parts::glue::i2c::{CONTINUATION, TRANSFER, UNANSWERED};
use crate::parts::hd44780::identify::{self, Assignment, Match, Search, Standing};
use crate::parts::kit::MAX_CHAIN;
use crate::signal::{Levels, Step, bits, mask};
use crate::units::Time;

/// The most buses, or addresses on one, that are replayed.
const MOST_TRIED: usize = 6;
/// In nats, how much a wiring gains by being that of a known backpack.
const KNOWN_WIRING: f32 = 6.0;

/// What is sent to each address of an I2C bus.
#[derive(Default)]
struct Traffic {
    /// How many bytes were acknowledged, and whether each write began with what could be a register of an MCP23008.
    writes: BTreeMap<u8, (usize, bool)>,
    /// How many calls nothing acknowledged.
    unanswered: BTreeMap<u8, usize>,
}

impl Traffic {
    fn of(head: &Head, expander: &PartSpec) -> Self {
        let (mut traffic, mut address) = (Self::default(), None);
        listen(head, expander, |transfer| {
            let data = match (transfer.kind, transfer.bytes.split_first()) {
                (UNANSWERED, Some((call, _))) => return *traffic.unanswered.entry(call >> 1).or_default() += 1,
                (TRANSFER, Some((call, data))) => {
                    address = (call & 1 == 0).then_some(call >> 1);
                    data
                }
                (CONTINUATION, _) => &transfer.bytes[..],
                _ => return,
            };
            if let Some((address, first)) = address.zip(data.first()) {
                let (bytes, has_registers) = traffic.writes.entry(address).or_insert((0, true));
                *bytes += data.len();
                *has_registers &= transfer.kind == CONTINUATION || *first <= 0x0A;
            }
        });
        traffic
    }

    /// The writes by address: those of expanders first, and then the busiest.
    fn ranked(&self) -> Vec<(u8, usize, bool)> {
        let mut writes: Vec<_> =
            self.writes.iter().map(|(&address, &(bytes, has_registers))| (address, bytes, has_registers)).collect();
        writes.sort_by_key(|&(address, bytes, _)| (!is_expander_address(address), std::cmp::Reverse(bytes)));
        writes
    }
}

pub(super) fn is_expander_address(address: u8) -> bool {
    matches!(address, 0x20..=0x27 | 0x38..=0x3F)
}

/// The address that an expander with none stated most likely has, leaving aside those `taken`.
pub(super) fn likeliest_address(head: &Head, expander: &PartSpec, taken: &[u8]) -> Option<u8> {
    let probe = PartSpec { pins: expander.pins.clone(), ..PartSpec::new("pcf8574") };
    Traffic::of(head, &probe).ranked().into_iter().map(|(address, ..)| address).find(|address| !taken.contains(address))
}

pub(super) fn behind_expander(head: &Head) -> Vec<Candidate> {
    let mut candidates = Vec::new();
    for (sda, scl) in i2c_buses(head).into_iter().take(MOST_TRIED) {
        let expander = |chip| PartSpec::new(chip).pin("sda", head.name(sda)).pin("scl", head.name(scl));
        let heard = Traffic::of(head, &expander("pcf8574"));
        let writes = heard.ranked();
        let before = candidates.len();
        for (address, _, has_registers) in writes
            .into_iter()
            .take(MOST_TRIED)
            .filter(|&(address, bytes, _)| bytes >= 16 && is_expander_address(address))
        {
            let glue = expander(if has_registers && address < 0x28 { "mcp23008" } else { "pcf8574" })
                .option("address", i64::from(address));
            // Further LCDs on one bus share its lines with the first.
            let lines = if candidates.len() == before { 1 << sda | 1 << scl } else { 0 };
            let found = behind(head, &glue, &format!("a {} at 0x{address:02X}", glue.chip.to_uppercase()), 8, lines);
            candidates.extend(found.into_iter().take(if lines == 0 { 1 } else { 2 }));
        }
        candidates.extend(unanswered(&heard, expander("pcf8574"), 1 << sda | 1 << scl));
    }
    candidates
}

/// Firmware that keeps calling a backpack's address in vain is the commonest reason for a blank LCD.
fn unanswered(traffic: &Traffic, expander: PartSpec, lines: u64) -> Option<Candidate> {
    /// More than a few scans of the bus would make.
    const INSISTENT: usize = 8;
    let calls = traffic.unanswered.iter().filter(|(address, _)| is_expander_address(**address));
    let (&address, &tries) = calls.max_by_key(|(_, tries)| **tries)?;
    (tries >= INSISTENT).then(|| Candidate {
        parts: vec![("backpack".to_owned(), expander.option("address", i64::from(address)))],
        lines,
        confidence: Confidence::Thin,
        is_named: false,
        what: "an I2C backpack at another address than the firmware's".to_owned(),
        evidence: format!("0x{address:02X} is called {tries} times, and nothing acknowledges"),
        unknowns: Vec::new(),
    })
}

pub(super) fn behind_register(head: &Head) -> Vec<Candidate> {
    let mut candidates = Vec::new();
    let mut wirings = Vec::new();
    for clock in clocks(head) {
        for chain in [1, 2] {
            for (latch, _) in latches(head, clock, 8, |clocks| clocks == 8 * chain) {
                wirings.extend(data_lines(head, clock, latch).map(|data| (data, clock, latch, chain)));
            }
        }
    }
    wirings.sort_by_key(|&(data, ..)| std::cmp::Reverse(head.edges[data]));
    for (data, clock, latch, chain) in wirings.into_iter().take(MOST_TRIED * 2) {
        let glue = register(head, [data, clock, latch]);
        let glue = if chain > 1 { glue.option("chain", i64::from(chain)) } else { glue };
        candidates.extend(behind(head, &glue, "a 74HC595", 8 * chain as usize, 1 << data | 1 << clock | 1 << latch));
    }
    if candidates.iter().all(|candidate| candidate.confidence == Confidence::Thin) {
        candidates.extend(named_registers(head));
    }
    candidates
}

fn register(head: &Head, [data, clock, latch]: [usize; 3]) -> PartSpec {
    PartSpec::new("74hc595").pin("ser", head.name(data)).pin("srclk", head.name(clock)).pin("rclk", head.name(latch))
}

/// Registers with nothing known behind them, one for each latch. Only the channels' names can tell of those.
fn named_registers(head: &Head) -> Option<Candidate> {
    let named = |pin| {
        bits(head.moving())
            .filter(move |&line| names_pin(head.label(line).trim_end_matches(|c: char| c.is_ascii_digit()), pin))
    };
    let mentions = |line, words: &[&str]| words.iter().any(|word| head.label(line).to_lowercase().contains(word));
    let (data, clock) = (named("ser").next()?, named("srclk").next()?);
    let latches = mask(named("rclk").filter(|&line| mentions(line, &["rclk", "rck", "stcp", "st_cp", "lat"])));
    let words = latched_words(head, clock, latches);
    let mut lengths: Vec<_> = words.iter().map(|word| word.clocks).collect();
    lengths.sort_unstable();
    let chain = lengths.get(lengths.len() / 2)?.div_ceil(8).min(MAX_CHAIN);
    // A game pad has the same three names, but its latch comes before the clocks and loads the register.
    let is_written =
        words.iter().filter(|word| word.clocks % 8 == 0 && word.follows_closely).count() * 4 >= words.len() * 3;
    let part = |(index, latch)| {
        let name = if latches.count_ones() > 1 { format!("register{}", index + 1) } else { "register".to_owned() };
        (name, register(head, [data, clock, latch]).option("chain", chain as i64))
    };
    Some(Candidate {
        parts: bits(latches).enumerate().map(part).collect(),
        lines: 1 << data | 1 << clock | latches,
        confidence: if is_written || bits(latches).all(|latch| !mentions(latch, &["lat"])) {
            Confidence::Likely
        } else {
            Confidence::Thin
        },
        is_named: true,
        what: if latches.count_ones() > 1 {
            format!("{} 74HC595s on one clock", latches.count_ones())
        } else {
            "a 74HC595".to_owned()
        },
        evidence: "the channels are named as the pins".to_owned(),
        unknowns: vec![
            "what the outputs drive is not known; add that to the board file that `busglass init` prints".to_owned(),
        ],
    })
}

struct Word {
    clocks: usize,
    /// Whether the latch is nearer to the last clock than the first clock was to the latch before.
    follows_closely: bool,
}

/// The clocks between each two rises of any of `latches`.
fn latched_words(head: &Head, clock: usize, latches: u64) -> Vec<Word> {
    let (mut words, mut last_latch) = (Vec::new(), None);
    let mut burst: Option<(usize, Time, Time)> = None;
    for pair in head.steps.windows(2) {
        let (rising, time) = (pair[0].levels.low() & pair[1].levels.high(), pair[1].time);
        if rising >> clock & 1 == 1 {
            burst = Some(burst.map_or((1, time, time), |(clocks, first, _)| (clocks + 1, first, time)));
        }
        if rising & latches != 0 {
            let earlier = last_latch.replace(time);
            let word = |(clocks, first, last)| Word {
                clocks,
                follows_closely: earlier.is_none_or(|earlier| time - last <= (first - earlier) * 2),
            };
            words.extend(burst.take().map(word));
        }
    }
    words
}

/// The LCD on the `width` outputs of `glue`.
fn behind(head: &Head, glue: &PartSpec, what: &str, width: usize, lines: u64) -> Vec<Candidate> {
    let is_register = glue.chip == "74hc595";
    let mut steps = Vec::new();
    listen(head, glue, |transaction| {
        if matches!(transaction.kind, "port" | "word") {
            let word = transaction.bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
            steps.push(Step { time: transaction.end, levels: Levels::known(word) });
        }
    });
    let mut matches = identify::search(&steps, &Search { lines: (1 << width) - 1, ..Search::default() });
    let presets = Backpack::all().unwrap_or_default();
    let ever_high = steps.iter().skip(4).fold(0, |high, step| high | step.levels.value);
    let wiring =
        |preset: &Backpack| Assignment { e: preset.e, rs: preset.rs, rw: preset.rw, data: preset.data.to_vec() };
    let mut known: Vec<(&Backpack, Match)> = Vec::new();
    for preset in presets
        .iter()
        .filter(|preset| width == 8 && (preset.chip == glue.chip || is_register && preset.chip == "pcf8574"))
    {
        let Some(found) = identify::assess(&steps, &wiring(preset)).filter(|found| found.standing > Standing::None)
        else {
            continue;
        };
        // An R/W that is high in every word is a backlight.
        let rw_rests_low = preset
            .rw
            .is_none_or(|rw| ever_high >> rw & 1 == 0 || steps.iter().any(|step| step.levels.value >> rw & 1 == 0));
        if rw_rests_low && !known.iter().any(|(_, other)| other.assignment == found.assignment) {
            known.push((preset, Match { score: found.score + KNOWN_WIRING, ..found }));
        }
    }
    matches.extend(known.iter().map(|(_, found)| found.clone()));
    matches.sort_by(|a, b| b.score.total_cmp(&a.score));
    let name = if is_register { "register" } else { "backpack" };
    let net = |bit: usize| format!("{name}.{}{bit}", if is_register { 'q' } else { 'p' });
    let candidate = |found: &Match| {
        let preset = known
            .iter()
            .find(|(preset, known)| known.assignment == found.assignment && preset.chip == glue.chip)
            .map(|(preset, _)| preset);
        let part =
            preset.map_or_else(|| lcd::wire(&found.assignment, net), |preset| preset.wire(name, PartSpec::new(CHIP)));
        let wired_as = preset.map(|preset| format!(", wired as the `{}` backpack", preset.name)).unwrap_or_default();
        lcd::candidate(
            &matches[0],
            vec![(name.to_owned(), glue.clone()), ("lcd".to_owned(), part)],
            lines,
            format!("an LCD behind {what}{wired_as}"),
        )
    };
    lcd::contenders(&matches).into_iter().map(candidate).collect()
}

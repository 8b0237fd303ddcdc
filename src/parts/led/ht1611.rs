//! HT1611, HT1613 and HT1610: the LCD module of a telephone. Four bits make a character, which enters
//! at the right and pushes the others left.
//!
//! Holtek's own account of the protocol was not available; this follows published drivers, which
//! disagree on the shapes of codes B, C and D. Nothing frames a character, so a long pause is taken to.

use schemars::JsonSchema;
use serde::Deserialize;

use super::latched::Latched;
use super::{glyphs, within};
use crate::parts::kit::shift_limits::{CLOCK_HIGH, CLOCK_LOW, CLOCK_RATE, HOLD, SETUP};
use crate::parts::kit::{Active, ClockedInput, Context, Edge, Gap, Kind, Note, Part, Pin, PinSpec, Role, Update};
use crate::results::PartReport;
use crate::rules::shift;
use crate::timing::{LimitSpec, Outcome};
use crate::units::{Span, Time};

/// The `*` key is drawn like a bracket, which on seven segments is a C.
const CHARACTERS: &[u8; 16] = b" 1234567890F]CP-";
/// A pause between two clocks that no interrupt explains.
const PAUSE: Span = Span::ms(10);
/// A shorter pause of this many clock periods is a rest: between two updates, or for an interrupt.
const REST: i64 = 16;
/// After this long without a character the module may go back to its call timer.
const TIME_OUT: Span = Span::ms(10_000);

static CHARACTER_GAP: LimitSpec = LimitSpec::time("character-gap", "tc", "time between two characters");

pub(crate) static HT1611: Kind = Kind {
    name: "ht1611",
    role: Role::Display,
    pins: &[PinSpec::one("sk", "shifts on the falling edge"), PinSpec::one("di", "data, most significant bit first")],
    outputs: "",
    limits: &[&SETUP, &HOLD, &CLOCK_HIGH, &CLOCK_LOW, &CLOCK_RATE, &CHARACTER_GAP],
    options: Options::json_schema,
    build: |setup| {
        let digits = within("digits", setup.options::<Options>()?.digits.unwrap_or(10), 1..=16)?;
        let (clock, data) = (setup.pin("sk"), setup.pin("di"));
        Ok(Box::new(Ht1611 {
            data,
            input: ClockedInput::new(setup, clock, Active::Low, data.mask()),
            gap: Gap::new(setup, &shift::CLOCK_WIDTH, &CHARACTER_GAP),
            register: 0,
            bits: 0,
            since: None,
            pace: None,
            has_paused: false,
            rested_at: None,
            latched: Latched::new(digits, |picture| picture.segments(true)),
        }))
    },
};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Options {
    /// The number of digits: 10 by default, at most 16.
    digits: Option<usize>,
}

struct Ht1611 {
    data: Pin,
    input: ClockedInput,
    gap: Gap,
    /// The last bits, the newest in bit 0, and how many have come.
    register: u128,
    bits: u64,
    /// The first clock of the character at hand.
    since: Option<Time>,
    /// The time between the last two clocks with no pause between.
    pace: Option<Span>,
    has_paused: bool,
    /// How many bits into a character the last rest came, until the first pause.
    rested_at: Option<u64>,
    latched: Latched,
}

impl Ht1611 {
    fn redraw(&mut self, time: Time, cx: &mut Context) {
        for (age, cell) in self.latched.next.cells.iter_mut().rev().enumerate() {
            let code = if (age as u64) < self.bits / 4 { self.register >> (4 * age) & 15 } else { 0 };
            *cell = glyphs::pattern(char::from(CHARACTERS[code as usize]));
        }
        self.latched.commit(time, cx);
    }

    /// Takes a pause after the clock `last` as the end of a character.
    fn pause(&mut self, last: Edge, cx: &mut Context) {
        let spare = self.bits % 4;
        let is_first = !std::mem::replace(&mut self.has_paused, true);
        (self.bits, self.since) = (self.bits - spare, None);
        if spare == 0 {
            cx.pass(&shift::BIT_COUNT);
        } else if is_first {
            cx.ledger
                .assume("the first clocks are no whole character, so characters are counted back from the first pause");
            self.redraw(last.time, cx);
        } else {
            self.register >>= spare;
            cx.report(&shift::BIT_COUNT, Outcome::Warn, last.time, 0.0, |_| {
                Note::new(format!("SK pauses after {spare} of a character's 4 bits, which the replay drops"))
                    .help("Send four bits for each character, and check SK for stray edges at reset.")
                    .pins(last.pin.mask())
            });
        }
    }

    /// Whether `gap` is the second rest running at one place in a character. Before the first pause,
    /// that shows where the characters end.
    fn rests_again(&mut self, gap: Span) -> bool {
        let (is_rest, place) = (self.pace.is_some_and(|pace| gap > pace * REST), self.bits % 4);
        is_rest && !self.has_paused && self.rested_at.replace(place) == Some(place)
    }

    fn is_pause(&self, gap: Span) -> bool {
        gap >= PAUSE && self.pace.is_none_or(|pace| gap > pace * 8)
    }
}

impl Part for Ht1611 {
    fn update(&mut self, update: &Update, cx: &mut Context) {
        self.latched.stills.begin(update.time);
        let last = self.input.last_take();
        let Some(clock) = self.input.update(update, true, cx) else { return };
        if let Some(last) = last {
            let gap = clock.time - last.time;
            // With no pace to go by yet, a slow clock must not pass for a pause.
            if (self.is_pause(gap) && (self.pace.is_some() || gap > PAUSE * 10)) || self.rests_again(gap) {
                self.pause(last, cx);
            }
            if gap < PAUSE || self.pace.is_none() {
                self.pace = Some(gap);
            }
        }
        self.gap.close(clock, cx);
        self.register = self.register << 1 | u128::from(self.data.is(Active::High, update.before));
        self.bits += 1;
        let since = *self.since.get_or_insert(clock.time);
        if self.bits.is_multiple_of(4) {
            let code = (self.register & 15) as u8;
            cx.emit("character", since, clock.time, || {
                (vec![code], format!("'{}'", char::from(CHARACTERS[usize::from(code)])))
            });
            self.since = None;
            self.gap.open(clock);
            self.redraw(clock.time, cx);
        }
    }

    fn finish(&mut self, end: Time, cx: &mut Context, report: &mut PartReport) {
        if let Some(last) = self.input.last_take()
            && (self.is_pause(end - last.time) || self.rests_again(end - last.time))
        {
            self.pause(last, cx);
            if end - last.time > TIME_OUT {
                cx.ledger.assume("the module keeps its digits, although after 10 s without one it may show its timer");
            }
        }
        self.latched.finish(end, cx, report);
    }

    fn pending_since(&self) -> Option<Time> {
        self.since
    }
}

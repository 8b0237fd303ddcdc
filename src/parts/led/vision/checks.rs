//! The `led.` rules that judge a scan, frame by frame.

use std::ops::Range;

use super::exposure::Exposure;
use super::flashes::Flash;
use super::strays::NOTICED;
use super::trace::Trace;
use super::{Face, Shape};
use crate::error::Result;
use crate::parts::kit::{Context, Note, Pin, Setup};
use crate::parts::led::limits::{GHOST, OVERLAP, REFRESH, STALL, UNEVEN};
use crate::rules::{Rule, led};
use crate::signal::bits;
use crate::timing::Outcome;
use crate::units::{Rate, Span, Time};
use crate::words;

/// One whole frame.
pub(super) struct Frame<'a> {
    pub trace: &'a Trace,
    pub holds: Range<usize>,
    pub exposure: &'a Exposure,
    pub face: &'a dyn Face,
    pub shape: Shape,
}

impl Frame<'_> {
    fn start(&self) -> Time {
        self.trace.holds[self.holds.start].start
    }

    /// The edge at the start of hold `index` that turns an LED on or off.
    fn switch(&self, index: usize, (line, bit): (usize, usize), on: bool) -> (Pin, bool) {
        let holds = &self.trace.holds;
        match (self.shape.sides, index.checked_sub(1)) {
            (Some([lines, _]), Some(before)) if (holds[before].lines ^ holds[index].lines) >> line & 1 == 1 => {
                lines.edge(line, on)
            }
            (Some([_, data]), Some(_)) => data.edge(bit, on),
            _ => holds[index].cause,
        }
    }

    fn slot_of(&self, (line, bit): (usize, usize)) -> usize {
        if self.trace.axis.by_data { bit } else { line }
    }
}

fn slot_names(trace: &Trace, face: &dyn Face, slots: u64) -> String {
    words::list(bits(slots).map(|slot| if trace.axis.by_data { face.datum(slot) } else { face.line(slot) }))
}

fn percent(share: f64) -> String {
    format!("{:.*} %", usize::from(share < 0.1), share * 100.0)
}

fn edge(cx: &Context, (pin, rose): (Pin, bool)) -> String {
    format!("{} {}", cx.wire(pin).net, if rose { "rises" } else { "falls" })
}

/// A fault of one frame is an interrupt or a change of picture. The eye sees those that last.
#[derive(Default)]
struct Streak {
    culprit: usize,
    frames: u32,
}

impl Streak {
    /// Counts a pass if there is no `culprit`. True once the same one has been found in `frames` running.
    fn confirms(&mut self, rule: &'static Rule, culprit: Option<usize>, frames: u32, cx: &mut Context) -> bool {
        let Some(culprit) = culprit else {
            self.frames = 0;
            cx.pass(rule);
            return false;
        };
        self.frames = if culprit == self.culprit { self.frames.saturating_add(1) } else { 1 };
        self.culprit = culprit;
        self.frames >= frames
    }
}

/// The thresholds of a scan.
#[derive(Clone, Copy)]
pub(super) struct Thresholds {
    refresh: Rate,
    ghost: f64,
    overlap: f64,
    stall: Span,
    uneven: f64,
}

impl Thresholds {
    pub fn new(setup: &Setup) -> Result<Self> {
        Ok(Self {
            refresh: setup.rate(&REFRESH)?,
            ghost: setup.ratio(&GHOST)?,
            overlap: setup.ratio(&OVERLAP)?,
            stall: setup.time(&STALL)?,
            uneven: setup.ratio(&UNEVEN)?,
        })
    }
}

pub(super) struct Checks {
    most: Thresholds,
    flicker: Streak,
    ghosting: Streak,
    overlap: Streak,
    uneven: Streak,
}

impl Checks {
    pub fn new(most: Thresholds) -> Self {
        let [flicker, ghosting, overlap, uneven] = Default::default();
        Self { most, flicker, ghosting, overlap, uneven }
    }

    /// `period` is the time after which the light that began at `start` comes again.
    pub fn flicker(&mut self, start: Time, period: Span, cx: &mut Context) {
        let limit = self.most.refresh;
        let is_slow = period - cx.resolution().uncertainty() > limit.period();
        if self.flicker.confirms(&led::FLICKER, is_slow.then_some(0), 2, cx) {
            cx.report(&led::FLICKER, Outcome::Warn, start + period, period.seconds(), |_| {
                let hertz = 1.0 / period.seconds();
                Note::new(format!("a frame takes {period}, which is {hertz:.1} Hz; under {limit} the eye sees flicker"))
                    .since(start)
                    .against(limit.period())
            });
        }
    }

    /// Whether `flash` has outstayed a scan whose flashes last `usual`.
    pub fn is_overlong(&self, flash: &Flash, usual: Span) -> bool {
        flash.dwell > self.most.stall && flash.dwell > usual * 4
    }

    pub fn stalled(&self, flash: &Flash, usual: Span, trace: &Trace, face: &dyn Face, cx: &mut Context) {
        cx.report(&led::STALLED, Outcome::Warn, flash.end, flash.dwell.seconds(), |_| {
            let (line, dwell) = (slot_names(trace, face, flash.slot), flash.dwell);
            let at_least = if flash.last + 1 == trace.holds.len() { "at least " } else { "" };
            Note::new(format!("the scan stops with {line} on for {at_least}{dwell}; its turn usually takes {usual}"))
                .pins(trace.holds[flash.first].cause.0.mask())
                .since(flash.start)
                .against(self.most.stall)
        });
    }

    pub fn frame(&mut self, frame: &Frame, cx: &mut Context) {
        // The light of each slot's brightest LED, and the number of its LEDs.
        let mut slots = [(Span::ZERO, 0); 64];
        if frame.shape.panel {
            (0..frame.exposure.lines()).for_each(|line| slots[line] = (frame.exposure.enabled(line), 1));
        } else {
            for led in frame.exposure.lit() {
                let slot = &mut slots[frame.slot_of(led)];
                *slot = (slot.0.max(frame.exposure.light(led.0, led.1)), slot.1 + 1);
            }
            self.overlap(frame, cx);
        }
        self.ghosting(frame, &slots, cx);
        self.uneven(frame, &slots, cx);
    }

    fn ghosting(&mut self, frame: &Frame, slots: &[(Span, i64); 64], cx: &mut Context) {
        let Frame { trace, exposure, face, .. } = *frame;
        let brightest = slots.iter().map(|slot| slot.0).max().unwrap_or_default();
        let full = |led| Some(slots[frame.slot_of(led)].0).filter(|&light| light > Span::ZERO).unwrap_or(brightest);
        let glow = |led: (usize, usize)| exposure.light(led.0, led.1).ratio(full(led));
        let (limit, blur) = (self.most.ghost, cx.resolution().uncertainty());
        let visible = || exposure.ghosts().filter(|&led| glow(led) - blur.ratio(full(led)) > limit);
        let has_strays = trace.holds[frame.holds.clone()].iter().any(|hold| hold.stray);
        let worst = has_strays.then(|| visible().max_by(|&a, &b| glow(a).total_cmp(&glow(b)))).flatten();
        // A change of picture within a turn leaves one frame with a ghost, and so may the next change.
        let confirmed = self.ghosting.confirms(&led::GHOSTING, worst.map(|_| 0), 3, cx);
        let Some((line, bit)) = worst.filter(|_| confirmed) else { return };
        let lights = |&index: &usize| {
            trace.holds[index].lines >> line & 1 == 1 && trace.data(index)[bit / 64] >> (bit % 64) & 1 == 1
        };
        let Some(longest) = frame.holds.clone().filter(lights).max_by_key(|&index| trace.holds[index].length) else {
            return;
        };
        let first = (0..longest).rev().take_while(lights).last().unwrap_or(longest);
        let (start, cause) = (trace.holds[first].start, frame.switch(first, (line, bit), true));
        cx.report(&led::GHOSTING, Outcome::Warn, start, glow((line, bit)), |cx| {
            let after = (longest..trace.holds.len()).find(|index| !lights(index));
            let until = after.map_or_else(String::new, |after| {
                format!(
                    " until {} {} later",
                    edge(cx, frame.switch(after, (line, bit), false)),
                    trace.holds[after].start - start
                )
            });
            let (name, share) = (face.led(line, bit), percent(glow((line, bit))));
            let message = format!(
                "{name} should be dark but glows at {share} of full brightness: it is lit from when {}{until}",
                edge(cx, cause)
            );
            let mut excerpt: Vec<_> =
                visible().take(8).map(|led| format!("{}: {}", face.led(led.0, led.1), percent(glow(led)))).collect();
            let more = visible().count() - excerpt.len();
            excerpt.extend((more > 0).then(|| format!("and {more} more above {}", percent(limit))));
            Note { excerpt, ..Note::new(message).pins(cause.0.mask()) }
        });
    }

    fn overlap(&mut self, frame: &Frame, cx: &mut Context) {
        let trace = frame.trace;
        let (mut lit, mut shared, mut longest) = (Span::ZERO, Span::ZERO, None::<usize>);
        // Lines that always come and go together are meant to; those that join or leave are not.
        let mut partners = [0u64; 64];
        let mut varies = 0;
        let lit_holds = || frame.holds.clone().filter(|&index| trace.holds[index].lit);
        for slot in lit_holds().map(|index| trace.slot(index)) {
            for line in bits(slot) {
                varies |= u64::from(partners[line] != 0 && partners[line] != slot) << line;
                partners[line] = slot;
            }
        }
        for index in lit_holds() {
            let (length, slot) = (trace.holds[index].length, trace.slot(index));
            lit += length;
            if !slot.is_power_of_two() && slot & varies != 0 {
                shared += length - cx.resolution().uncertainty();
                longest = longest.filter(|&longest| trace.holds[longest].length >= length).or(Some(index));
            }
        }
        let share = shared.ratio(lit);
        let longest = longest.filter(|_| share > self.most.overlap);
        let confirmed = self.overlap.confirms(&led::OVERLAP, longest.map(|_| 0), 2, cx);
        let Some(index) = longest.filter(|_| confirmed) else { return };
        let hold = trace.holds[index];
        cx.report(&led::OVERLAP, Outcome::Warn, hold.start, share, |cx| {
            let lines = slot_names(trace, frame.face, trace.slot(index));
            Note::new(format!(
                "{lines} are on together for {} after {}; lines overlap for {} of the lit time",
                hold.length,
                edge(cx, hold.cause),
                percent(share)
            ))
            .pins(hold.cause.0.mask())
        });
    }

    fn uneven(&mut self, frame: &Frame, slots: &[(Span, i64); 64], cx: &mut Context) {
        let lit = || slots.iter().copied().enumerate().filter(|(_, slot)| slot.0 > Span::ZERO);
        let (Some((bright, (most, _))), Some((dim, (least, _)))) =
            (lit().max_by_key(|(_, slot)| slot.0), lit().min_by_key(|(_, slot)| slot.0))
        else {
            return;
        };
        // With one resistor in the common line, firmware gives a fuller pattern a longer turn on purpose.
        let per_led = || lit().map(|(_, (light, leds))| light / leds);
        let spread_per_led = per_led().max().unwrap_or_default().ratio(per_led().min().unwrap_or_default());
        let blur = cx.resolution().uncertainty();
        let is_uneven = (most - blur).ratio(least + blur) > self.most.uneven && spread_per_led > 1.25;
        // The eye evens out what an interrupt does to a few frames of a fast scan.
        let frames = (NOTICED.ratio(frame.trace.holds[frame.holds.end].start - frame.start()) as u32).max(4);
        // Slots that are about as bright must not take the lead from each other.
        let leader = lit().find(|(_, slot)| slot.0 * 5 > most * 4).map(|(slot, _)| slot);
        if self.uneven.confirms(&led::UNEVEN, leader.filter(|_| is_uneven), frames, cx) {
            cx.report(&led::UNEVEN, Outcome::Warn, frame.start(), most.ratio(least), |_| {
                let name = |slot: usize| slot_names(frame.trace, frame.face, 1 << slot);
                Note::new(format!(
                    "{} is lit for {most} a frame and {} for {least}, so it is {:.1} times as bright",
                    name(bright),
                    name(dim),
                    most.ratio(least)
                ))
            });
        }
    }
}

//! Missed clocks, for which the board is not to be blamed.

use crate::parts::kit::{ClockedInput, Context, Note, one_sample_below};
use crate::rules::{capture, led, shift};
use crate::timing::Outcome;
use crate::units::Time;

/// Call at the end. Many words of the wrong length, on a clock with pulses of one sample, are missed clocks.
pub(super) fn doubt_if_undersampled(input: &ClockedInput, end: Time, cx: &mut Context) {
    let words = cx.ledger.counts(&shift::BIT_COUNT);
    let Some(rate) = cx.resolution().rate().filter(|_| words.warn > 2 && words.warn * 5 >= words.total()) else {
        return;
    };
    if input.shortest_pulse(cx).is_none_or(|pulse| pulse >= one_sample_below(cx.resolution())) {
        return;
    }
    cx.report(&capture::UNDERSAMPLED, Outcome::Warn, end, 0.0, |_| {
        let (wrong, all) = (words.warn, words.total());
        Note::new(format!(
            "at {rate} the clock has pulses of one sample, and {wrong} of {all} words have the wrong length"
        ))
        .pins(input.clock.mask())
    });
    let protocol = [&shift::BIT_COUNT, &led::COMMAND, &led::NO_ACK, &led::GHOSTING, &led::UNEVEN];
    cx.ledger.cast_doubt(&capture::UNDERSAMPLED, &protocol);
}

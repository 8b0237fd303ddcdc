//! Finds an HD44780 bus that is wired straight to the analyzer.

use indexmap::IndexMap;

use super::Head;
use crate::board::{PartSpec, by_names};
use crate::capture::{Capture, ChannelId, SavedBus};
use crate::results::WiringOrigin;

pub(super) const KIND: &str = "hd44780";
pub(super) const CHIP: &str = "hd44780u";

const PINS: [&str; 14] = ["rs", "rw", "e", "e2", "d0", "d1", "d2", "d3", "d4", "d5", "d6", "d7", "vcc", "backlight"];
const LOW: [&str; 4] = ["d0", "d1", "d2", "d3"];
const HIGH: [&str; 4] = ["d4", "d5", "d6", "d7"];

/// A wiring that the user has stated, one way or another.
pub(super) struct Stated {
    pub part: PartSpec,
    pub channels: Vec<ChannelId>,
    pub origin: WiringOrigin,
    pub notes: Vec<String>,
}

/// The wiring by the channels' names or the saved analyzer settings, with any `--pin` laid over it.
pub(super) fn stated(capture: &Capture, head: &Head) -> Option<Stated> {
    let saved = capture.header.saved_wiring.iter().filter(|saved| saved.bus == SavedBus::Hd44780);
    let saved = saved.map(|saved| (saved.pins.iter().copied().collect(), WiringOrigin::Session));
    saved
        .chain([(by_names(head.channels, &PINS), WiringOrigin::Names)])
        .find_map(|(pins, origin)| complete(pins, origin, head))
}

fn complete(mut pins: IndexMap<&'static str, ChannelId>, origin: WiringOrigin, head: &Head) -> Option<Stated> {
    let mut notes = Vec::new();
    for (pin, channel) in &head.wanted.pins {
        pins.retain(|_, other| other != channel);
        pins.extend(PINS.iter().find(|known| *known == pin).map(|pin| (*pin, *channel)));
    }
    let has = |pins: &IndexMap<&str, ChannelId>, names: &[&str]| names.iter().all(|pin| pins.contains_key(pin));
    if has(&pins, &LOW) && !HIGH.iter().any(|pin| pins.contains_key(pin)) {
        for (low, high) in LOW.into_iter().zip(HIGH) {
            let channel = pins.shift_remove(low)?;
            pins.insert(high, channel);
        }
        notes.push("the four data lines, numbered 0 to 3, are taken as the LCD's D4 to D7".to_owned());
    } else if !has(&pins, &LOW) {
        pins.retain(|pin, _| !LOW.contains(pin));
    }
    if !has(&pins, &["rs", "e"]) || !has(&pins, &HIGH) {
        return None;
    }
    let wired = PINS.iter().filter_map(|pin| Some((pin, *pins.get(pin)?)));
    let part = wired.fold(PartSpec::new(CHIP), |part, (pin, channel)| part.pin(pin, head.channels.name(channel)));
    Some(Stated { part, channels: pins.into_values().collect(), origin, notes })
}

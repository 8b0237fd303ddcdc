//! From the settings of an analyzer's own decoders to wiring.

use super::{ChannelId, SavedWiring};

impl SavedWiring {
    /// Keeps those of `pins` that the bus has; `None` if that is none. The names are in lower case.
    pub(super) fn of(pins: impl Iterator<Item = (String, ChannelId)>) -> Option<Self> {
        let known = ["rs", "rw", "e", "d0", "d1", "d2", "d3", "d4", "d5", "d6", "d7"];
        let pins: Vec<_> = pins.collect();
        let wired = |&name: &&'static str| pins.iter().find(|(pin, _)| pin == name).map(|pin| (name, pin.1));
        let pins: Vec<_> = known.iter().filter_map(wired).collect();
        (!pins.is_empty()).then_some(Self { pins })
    }

    /// People add the same decoder more than once.
    pub(super) fn distinct(all: impl Iterator<Item = Self>) -> Vec<Self> {
        const MOST: usize = 64;
        let mut distinct: Vec<Self> = Vec::new();
        for wiring in all.take(MOST) {
            if !distinct.iter().any(|other| other.pins == wiring.pins) {
                distinct.push(wiring);
            }
        }
        distinct
    }
}

//! Channels whose names say which pin they are on.

use std::collections::HashMap;
use std::sync::LazyLock;

use indexmap::IndexMap;
use serde::Deserialize;

use super::{Channels, PartSpec};
use crate::capture::ChannelId;
use crate::parts::kit::{Kind, Shape};
use crate::results::Nets;

#[derive(Default, Deserialize)]
struct Spellings {
    qualifiers: Vec<String>,
    pins: HashMap<String, Vec<String>>,
}

static SPELLINGS: LazyLock<Spellings> = LazyLock::new(|| crate::data::toml("names.toml").unwrap_or_default());

/// What `name` may stand for: itself without punctuation, then with more and more qualifiers dropped.
fn readings(name: &str) -> Vec<String> {
    let name = name.to_lowercase();
    let mut words: Vec<&str> =
        name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).take(8).collect();
    let is_qualifier = |word: &str| SPELLINGS.qualifiers.iter().any(|qualifier| qualifier == word);
    let mut readings = vec![words.concat()];
    // The bit of a vector stays at the end: "lcd_data_o[3]".
    let index = if name.ends_with(']') && words.len() > 1 { words.pop().unwrap_or_default() } else { "" };
    for first in 0..=words.iter().take_while(|word| is_qualifier(word)).count() {
        for dropped in 0..=words.iter().rev().take_while(|word| is_qualifier(word)).count() {
            readings.extend(words.get(first..words.len() - dropped).map(|rest| rest.concat() + index));
        }
    }
    readings.extend(readings[0].strip_prefix("lcd").map(str::to_owned));
    // "RS (PB0)" and "PB0/RS" name a port beside the pin.
    let is_port = |word: &str| {
        let letters = word.trim_end_matches(|c: char| c.is_ascii_digit());
        letters.len() < word.len()
            && (matches!(letters, "gpio" | "gp" | "io" | "ch" | "pin")
                || letters.len() <= 2 && letters.starts_with('p'))
    };
    readings
        .push(words.iter().filter(|word| !is_port(word) && !is_qualifier(word)).copied().collect::<String>() + index);
    readings
}

fn spells(readings: &[String], pin: &str) -> bool {
    readings
        .iter()
        .any(|reading| reading == pin || SPELLINGS.pins.get(pin).is_some_and(|spellings| spellings.contains(reading)))
}

/// Whether a channel's name is a usual spelling of `pin`.
pub(crate) fn names_pin(name: &str, pin: &str) -> bool {
    spells(&readings(name), pin)
}

/// The channel for each of `pins` that has one, from the scope that names the most.
/// Names that mention the display win over those that do not; a pin with two equal claims has none.
pub(crate) fn by_names(channels: &Channels, pins: &[&'static str]) -> IndexMap<&'static str, ChannelId> {
    let mut scopes: IndexMap<&[String], Vec<(&'static str, bool, ChannelId)>> = IndexMap::new();
    for id in channels.ids() {
        let channel = channels.get(id);
        let readings = readings(&channel.name);
        let own = pins.iter().find(|pin| readings.iter().any(|reading| reading == *pin));
        if let Some(pin) = own.or_else(|| pins.iter().find(|pin| spells(&readings, pin))) {
            scopes.entry(&channel.scope).or_default().push((pin, channel.name.to_lowercase().contains("lcd"), id));
        }
    }
    let settle = |claims: &[(&'static str, bool, ChannelId)]| -> IndexMap<_, _> {
        let winner = |pin: &&'static str| {
            let best = claims.iter().filter(|claim| claim.0 == *pin).map(|claim| claim.1).max()?;
            let mut equals = claims.iter().filter(|claim| claim.0 == *pin && claim.1 == best).map(|claim| claim.2);
            let first = equals.next()?;
            equals.all(|other| channels.get(other).same_as == channels.get(first).same_as).then_some((*pin, first))
        };
        pins.iter().filter_map(winner).collect()
    };
    let settled = scopes.iter().map(|(scope, claims)| (scope.len(), settle(claims)));
    settled
        .min_by_key(|(depth, found)| (std::cmp::Reverse(found.len()), *depth))
        .map(|(_, found)| found)
        .unwrap_or_default()
}

/// The channels called `stem0`, `stem1`, ... or `stems[0]`, ..., in the order of their numbers.
fn numbered(channels: &Channels, pin: &str) -> Vec<ChannelId> {
    let stems = [pin, pin.trim_end_matches('s'), pin.get(..3).unwrap_or(pin)];
    let number = |id: ChannelId| {
        let readings = readings(&channels.get(id).name);
        readings.iter().find_map(|reading| stems.iter().find_map(|stem| reading.strip_prefix(stem)?.parse::<u8>().ok()))
    };
    let mut found: Vec<_> =
        channels.ids().filter(|&id| channels.get(id).same_as == id).filter_map(|id| Some((number(id)?, id))).collect();
    found.sort_unstable();
    let is_a_run = found.windows(2).all(|pair| pair[0].0.checked_add(1) == Some(pair[1].0));
    found.into_iter().map(|(_, id)| id).filter(|_| is_a_run).collect()
}

/// Gives the pins of `part` that have no net the channels that are named after them, and lists those.
pub(crate) fn complete_from_names(part: &mut PartSpec, kind: &Kind, channels: &Channels) -> Vec<String> {
    let open = || kind.pins.iter().filter(|pin| !part.pins.contains_key(pin.name));
    let single: Vec<_> = open().filter(|pin| !matches!(pin.shape, Shape::List { .. })).map(|pin| pin.name).collect();
    let mut found: Vec<_> =
        by_names(channels, &single).into_iter().map(|(pin, id)| (pin, Nets::One(channels.name(id)))).collect();
    for pin in open() {
        let (Shape::List { least, most }, ids) = (pin.shape, numbered(channels, pin.name)) else { continue };
        if (least.max(1)..=most).contains(&ids.len()) {
            found.push((pin.name, Nets::List(ids.into_iter().map(|id| channels.name(id)).collect())));
        }
    }
    found.retain(|(_, nets)| !part.pins.values().flat_map(Nets::names).any(|used| nets.names().contains(used)));
    part.pins.extend(found.iter().map(|(pin, nets)| ((*pin).to_owned(), nets.clone())));
    found.into_iter().map(|(pin, _)| pin.to_owned()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_spellings_name_their_pin() {
        let spellings = [
            ("LCD_RS", "rs"),
            ("LcdRS", "rs"),
            ("RS (PB0)", "rs"),
            ("R/W", "rw"),
            ("lcd_r_w", "rw"),
            ("o_lcd_en", "e"),
            ("DB4", "d4"),
            ("lcd_data_o[5]", "d5"),
            ("LCD D7", "d7"),
        ];
        for (name, pin) in spellings {
            assert!(names_pin(name, pin), "{name}");
        }
        assert!(!names_pin("rst", "rs") && !names_pin("uart_en", "e") && !names_pin("D14", "d4"));
    }
}

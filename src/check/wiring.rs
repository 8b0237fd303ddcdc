//! Makes one board of the board file, the flags and what can be found in the capture.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use super::{Check, is_pipe};
use crate::board::{Board, Channels, PartSpec, complete_from_names};
use crate::capture::{Capture, read_text};
use crate::chips::Chip;
use crate::discovery::{Wanted, discover, expander_address};
use crate::error::{Error, Result};
use crate::parts::kit::{Kind, Role};
use crate::results::WiringOrigin;
use crate::words::list;

const DEFAULT_CHIP: &str = "hd44780u";

/// A board that has a net on every required pin.
pub(crate) struct Wiring {
    pub board: Board,
    pub origin: WiringOrigin,
    pub notes: Vec<String>,
    /// The parts whose chip nobody named.
    pub guessed_chips: Vec<String>,
}

/// A board file, which is read anew for each capture unless it is a pipe.
#[derive(Debug, Clone)]
pub(super) struct BoardFile {
    path: PathBuf,
    /// A pipe would be empty the second time, and that is a valid board with no expectations.
    piped: Arc<OnceLock<Result<String>>>,
}

impl BoardFile {
    pub fn new(path: PathBuf) -> Self {
        Self { path, piped: Arc::default() }
    }

    fn load(&self) -> Result<Board> {
        let read = || read_text(&self.path);
        let text = if is_pipe(&self.path) || self.piped.get().is_some() {
            self.piped.get_or_init(read).clone()
        } else {
            read()
        };
        Board::parse(&self.path, text?)
    }
}

fn default_name(kind: &Kind) -> &'static str {
    match kind.role {
        _ if kind.name == "hd44780" => "lcd",
        Role::Display => "display",
        Role::Input => "keys",
        Role::Glue => "glue",
    }
}

impl Check {
    fn states_a_part(&self) -> bool {
        !self.part.chip.is_empty() || !self.part.pins.is_empty() || self.part.backpack.is_some()
    }

    /// All that is known before a capture is opened.
    pub(crate) fn stated_board(&self) -> Result<Board> {
        let mut board = self.board.as_ref().map(BoardFile::load).transpose()?.unwrap_or_default();
        board.threshold = self.threshold.or(board.threshold);
        if board.threshold.is_some_and(|volts| !volts.is_finite()) {
            return Err(Error::new("the threshold is not a number").help("give volts, such as 1.5"));
        }
        for rule in &self.allow {
            board.allow.insert(crate::rules::Rule::named(rule)?.id.to_owned(), "allowed with --allow".to_owned());
        }
        board.expect.extend(self.expect.iter().cloned());
        let states_a_part = self.states_a_part();
        if states_a_part && !board.parts.is_empty() {
            return Err(Error::new(
                "--chip, --pin and --backpack describe a single part, but the board file has parts of its own",
            )
            .help("use one or the other"));
        }
        if states_a_part {
            let mut part = PartSpec { options: toml::Table::new(), ..self.part.clone() };
            if part.chip.is_empty() {
                part.chip = DEFAULT_CHIP.to_owned();
            }
            let is_i2c = !part.pins.is_empty() && part.pins.keys().all(|pin| pin == "sda" || pin == "scl");
            if is_i2c && self.part.chip.is_empty() {
                part.backpack.get_or_insert_with(|| "pcf8574".to_owned());
            }
            board.parts.insert(default_name(Chip::load(&part.chip, "".as_ref())?.kind).to_owned(), part);
        }
        board.unpack_backpacks()?;
        board.validate()?;
        if !board.parts.is_empty() {
            self.apply_options(&mut board)?;
        }
        Ok(board)
    }

    /// Gives `--supply` to every part, and each option to the parts that have it.
    fn apply_options(&self, board: &mut Board) -> Result<()> {
        for part in board.parts.values_mut() {
            part.supply = self.part.supply.or(part.supply);
        }
        for (key, value) in &self.part.options {
            let known =
                board.parts.keys().map(|name| Ok(board.chip_of(name)?.option_names())).collect::<Result<Vec<_>>>()?;
            let takers: Vec<_> =
                board.parts.values_mut().zip(&known).filter(|(_, known)| known.contains(key)).collect();
            if takers.is_empty() {
                let error = Error::new(format!("no part of the board has the option `{key}`"))
                    .suggest(key, known.iter().flatten());
                return Err(error.help(format!("the options are: {}", list(known.iter().flatten()))));
            }
            for (part, _) in takers {
                part.options.insert(key.clone(), value.clone());
            }
        }
        if self.part.supply.is_some() { board.validate() } else { Ok(()) }
    }

    pub(super) fn complete_wiring(&self, mut board: Board, capture: &Capture, channels: &Channels) -> Result<Wiring> {
        if board.parts.is_empty() {
            let mut found = discover(capture, channels, board.threshold, &Wanted::default())?;
            if board.is_from_an_empty_file() {
                found.notes.insert(0, "the board file is empty, so it is not used".to_owned());
            }
            board.parts.extend(found.parts);
            self.apply_options(&mut board)?;
            let guessed_chips = board.parts.keys().cloned().collect();
            return Ok(Wiring { board, origin: found.origin, notes: found.notes, guessed_chips });
        }
        let origin = if self.states_a_part() { WiringOrigin::Flags } else { WiringOrigin::BoardFile };
        let is_guessed = origin == WiringOrigin::Flags && self.part.chip.is_empty();
        let guessed_chips = board.parts.keys().filter(|_| is_guessed).cloned().collect();
        let mut wiring = Wiring { board, origin, notes: Vec::new(), guessed_chips };
        for name in wiring.board.parts.keys().cloned().collect::<Vec<_>>() {
            wiring.complete_part(&name, capture, channels)?;
        }
        self.apply_options(&mut wiring.board)?;
        wiring.complete_addresses(capture, channels)?;
        Ok(wiring)
    }
}

impl Wiring {
    /// Gives each expander that has no address the one that is written to most.
    fn complete_addresses(&mut self, capture: &Capture, channels: &Channels) -> Result<()> {
        for name in self.board.parts.keys().cloned().collect::<Vec<_>>() {
            let part = &self.board.parts[&name];
            if part.options.contains_key("address") || !part.pins.contains_key("sda") {
                continue;
            }
            let same_bus = self.board.parts.values().filter(|other| other.pins.get("sda") == part.pins.get("sda"));
            let taken: Vec<u8> =
                same_bus.filter_map(|other| other.options.get("address")?.as_integer()?.try_into().ok()).collect();
            if let Some(address) = expander_address(capture, channels, self.board.threshold, part, &taken)? {
                self.board.parts[&name].options.insert("address".to_owned(), i64::from(address).into());
                self.notes.push(format!("`{name}` is taken to be at 0x{address:02X}, the address that is written to"));
            }
        }
        Ok(())
    }

    /// Finds the nets of the required pins that were left out, by name or else by behaviour.
    fn complete_part(&mut self, name: &str, capture: &Capture, channels: &Channels) -> Result<()> {
        let (chip, stated) = (self.board.chip_of(name)?, self.board.parts[name].clone());
        let missing = stated.missing_pins(&chip);
        if missing.is_empty() {
            return Ok(());
        }
        let mut part = stated.clone();
        // An LCD's names are weighed against its waveforms, which discovery does.
        let named =
            if chip.kind.name == "hd44780" { Vec::new() } else { complete_from_names(&mut part, chip.kind, channels) };
        let origin = if part.missing_pins(&chip).is_empty() {
            self.notes.push(format!("the nets of {} on `{name}` are taken from the channels' names", list(named)));
            WiringOrigin::Names
        } else {
            let mut wanted = Wanted { kind: Some(chip.kind.name), pins: Vec::new() };
            for (pin, nets) in &stated.pins {
                for net in nets.names() {
                    wanted.pins.extend(channels.find(net)?.map(|channel| (pin.clone(), channels.get(channel).same_as)));
                }
            }
            let found = discover(capture, channels, self.board.threshold, &wanted).map_err(|error| {
                let unknown = stated.pins.values().flat_map(|nets| nets.names()).find(|net| {
                    let net = net.trim_start_matches('!');
                    !matches!(net, "low" | "high") && !net.contains('.') && matches!(channels.find(net), Ok(None))
                });
                match unknown {
                    Some(net) => Error::new(format!("the net `{net}` is no channel of the capture"))
                        .suggest(net, channels.all.iter().map(|channel| &channel.name))
                        .help(channels.listing()),
                    None => error.help(format!("`{name}` ({}) still needs a net for {}", chip.name, list(&missing))),
                }
            })?;
            part = self.adopt(found.parts, name, stated, &chip);
            self.notes.extend(found.notes);
            found.origin
        };
        if self.board.parts.len() == 1 || origin == WiringOrigin::Waveforms {
            self.origin = origin;
        }
        self.board.parts[name] = part;
        Ok(())
    }

    /// `stated` with the pins and options of the found part of its kind. The glue before that joins the board.
    fn adopt(&mut self, found: Vec<(String, PartSpec)>, name: &str, stated: PartSpec, chip: &Chip) -> PartSpec {
        for (found_name, mut part) in found {
            if Chip::load(&part.chip, "".as_ref()).is_ok_and(|other| other.kind.name == chip.kind.name) {
                part.pins.extend(stated.pins.clone());
                part.options.extend(stated.options.clone());
                return PartSpec { pins: part.pins, options: part.options, ..stated };
            }
            if !self.board.parts.contains_key(&found_name) {
                let index = self.board.parts.get_index_of(name).unwrap_or_default();
                self.board.parts.shift_insert(index, found_name, PartSpec { supply: stated.supply, ..part });
            }
        }
        stated
    }
}

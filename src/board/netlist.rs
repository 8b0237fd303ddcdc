//! Builds a board's parts and connects their pins to the capture and to each other.

use indexmap::IndexMap;

use super::{Board, Channels, PartSpec};
use crate::capture::{ChannelId, Tap};
use crate::error::{Error, Result};
use crate::parts::kit::{Claim, Ledger, MAX_PINS, Part, PartId, Request, Role, Setup, Source, Wire, shift_limits};
use crate::results::{Nets, PartReport};
use crate::signal::{Level, MAX_LINES, Resolution};
use crate::timing::Quantity;
use crate::units::{Span, Time};
use crate::words::list;

/// A part that is ready for a replay.
pub(crate) struct BuiltPart {
    pub part: Box<dyn Part>,
    pub role: Role,
    pub ledger: Ledger,
    pub report: PartReport,
    pub outputs: Vec<String>,
    claims: Vec<Claim>,
}

/// A board that is ready for one replay of one capture.
pub(crate) struct Circuit {
    /// In the order of the board.
    pub parts: Vec<BuiltPart>,
    /// An order in which each part comes after those that drive it.
    pub order: Vec<PartId>,
    pub taps: Vec<Tap>,
    pub line_names: Vec<String>,
}

impl Circuit {
    pub fn new(board: &Board, channels: &Channels, resolution: Resolution, horizon: Option<Time>) -> Result<Self> {
        let build = |(index, (name, spec))| build(board, PartId(index), name, spec, resolution, horizon);
        let parts = board
            .parts
            .iter()
            .map(|(name, spec)| (name.as_str(), spec))
            .enumerate()
            .map(build)
            .collect::<Result<_>>()?;
        let mut circuit = Self { parts, order: Vec::new(), taps: Vec::new(), line_names: Vec::new() };
        for (index, (name, spec)) in board.parts.iter().enumerate() {
            let mut wires = Vec::new();
            let mut nets: IndexMap<&str, Vec<String>> = IndexMap::new();
            for claim in std::mem::take(&mut circuit.parts[index].claims) {
                let wire = circuit.wire(name, &claim, board, channels);
                let wire = wire.map_err(|error| board.place(error, &["parts", name, "pins", claim.key]))?;
                nets.entry(claim.key).or_default().push(wire.net.clone());
                wires.push(wire);
            }
            let shown = |(key, written): (&String, &Nets)| {
                let nets = nets.get(key.as_str()).cloned().unwrap_or_else(|| written.names().to_vec());
                (
                    key.clone(),
                    if let (Nets::One(_), Some(net)) = (written, nets.first()) {
                        Nets::One(net.clone())
                    } else {
                        Nets::List(nets)
                    },
                )
            };
            circuit.parts[index].report.pins = spec.pins.iter().map(shown).collect();
            circuit.parts[index].ledger.connect(wires);
        }
        circuit.sort().map_err(|error| board.place(error, &["parts"]))?;
        Ok(circuit)
    }

    fn wire(&mut self, part: &str, claim: &Claim, board: &Board, channels: &Channels) -> Result<Wire> {
        let wire = |net, source, inverted| Wire { pin: claim.pin.clone(), net, source, inverted, delay: Span::ZERO };
        let written = match &claim.net {
            Ok(written) => written.as_str(),
            Err(open) => return Ok(wire(String::new(), Source::Constant(*open), false)),
        };
        // A channel may itself be called "!WR".
        let (inverted, name) = match written.strip_prefix('!') {
            Some(rest) if !matches!(channels.find(written), Ok(Some(_))) => (true, rest.trim()),
            _ => (false, written),
        };
        let (name, source) =
            if let Some(level) = [Level::Low, Level::High].into_iter().find(|level| level.name() == name) {
                (name.to_owned(), Source::Constant(level))
            } else if let Some(source) = self.output(name) {
                (name.to_owned(), source)
            } else if let Some(channel) = channels.find(name)? {
                let tap = tap(claim, channel, channels, board.threshold)?;
                (channels.name(channel), self.line(tap, channels.name(channel))?)
            } else {
                return Err(self.nothing_drives(name, &format!("{part}.{}", claim.pin), channels));
            };
        Ok(wire(if inverted { format!("!{name}") } else { name }, source, inverted))
    }

    fn output(&self, net: &str) -> Option<Source> {
        let (part, output) = net.rsplit_once('.')?;
        let part = self.parts.iter().position(|other| other.report.name == part)?;
        let index = self.parts[part].outputs.iter().position(|other| other.eq_ignore_ascii_case(output))?;
        Some(Source::Output { part: PartId(part), index })
    }

    fn line(&mut self, tap: Tap, name: String) -> Result<Source> {
        if let Some(line) = self.taps.iter().position(|other| *other == tap) {
            return Ok(Source::Line(line));
        }
        if self.taps.len() == MAX_LINES {
            return Err(Error::new(format!("the board reads more than the limit of {MAX_LINES} channels"))
                .help("check the board in sections"));
        }
        self.taps.push(tap);
        self.line_names.push(name);
        Ok(Source::Line(self.taps.len() - 1))
    }

    fn nothing_drives(&self, net: &str, pin: &str, channels: &Channels) -> Error {
        let error = Error::new(format!("the net `{net}` on {pin} is no channel of the capture, and no part drives it"));
        let outputs = self
            .parts
            .iter()
            .flat_map(|part| part.outputs.iter().map(|output| format!("{}.{output}", part.report.name)));
        let error =
            error.suggest(net, channels.all.iter().take(10_000).map(|channel| channel.name.clone()).chain(outputs));
        match self.parts.iter().find(|part| net.rsplit_once('.').is_some_and(|(name, _)| name == part.report.name)) {
            Some(part) => error.help(format!("the outputs of `{}` are: {}", part.report.name, list(&part.outputs))),
            None => error.help(channels.listing()),
        }
    }

    /// Puts the parts in order, and adds up the delays along the way.
    fn sort(&mut self) -> Result<()> {
        let drivers = |part: &BuiltPart| -> Vec<usize> {
            let driver = |wire: &Wire| if let Source::Output { part, .. } = wire.source { Some(part.0) } else { None };
            part.ledger.wires.iter().filter_map(driver).collect()
        };
        let mut delays: Vec<Option<Span>> = vec![None; self.parts.len()];
        while let Some(stuck) = delays.iter().position(Option::is_none) {
            let waits_for =
                |index: usize| drivers(&self.parts[index]).into_iter().find(|&driver| delays[driver].is_none());
            let mut path = vec![stuck];
            while let Some(driver) = path.last().and_then(|&last| waits_for(last)) {
                if let Some(start) = path.iter().position(|&earlier| earlier == driver) {
                    let names: Vec<_> = path[start..]
                        .iter()
                        .chain([&driver])
                        .map(|&index| self.parts[index].report.name.as_str())
                        .collect();
                    return Err(Error::new(format!("the netlist has a loop: {}", names.join(" reads "))).help(
                        "a part cannot depend on its own outputs; capture one net of the loop and name its channel",
                    ));
                }
                path.push(driver);
            }
            let ready = path.last().copied().unwrap_or(stuck);
            let part = &mut self.parts[ready];
            for wire in &mut part.ledger.wires {
                if let Source::Output { part, .. } = wire.source {
                    wire.delay = delays[part.0].unwrap_or_default();
                }
            }
            let own = match part
                .report
                .limits
                .iter()
                .find(|limit| limit.key == shift_limits::DELAY.key)
                .map(|limit| limit.value)
            {
                Some(Quantity::Time(delay)) => delay,
                _ => Span::ZERO,
            };
            delays[ready] = Some(own + part.ledger.wires.iter().map(|wire| wire.delay).max().unwrap_or_default());
            self.order.push(PartId(ready));
        }
        Ok(())
    }
}

fn tap(claim: &Claim, id: ChannelId, channels: &Channels, threshold: Option<f64>) -> Result<Tap> {
    let (channel, name) = (channels.get(id).same_as, channels.name(id));
    match (channels.get(id).analog, claim.comparator, threshold) {
        (false, None, _) => Ok(Tap::Logic(channel)),
        (true, Some((volts, hysteresis)), _) => Ok(Tap::Above { channel, volts, hysteresis }),
        (true, None, Some(volts)) => Ok(Tap::above(channel, volts)),
        (true, None, None) => {
            Err(Error::new(format!("`{name}` is an analog channel, and the pin `{}` is a logic input", claim.key))
                .help("say from which voltage it is high, as in --threshold 1.5"))
        }
        (false, Some(_), _) => {
            Err(Error::new(format!("`{name}` is a logic channel, and the pin `{}` needs a voltage", claim.key))
                .help("capture that line on an analog input"))
        }
    }
}

fn build(
    board: &Board,
    id: PartId,
    name: &str,
    spec: &PartSpec,
    resolution: Resolution,
    horizon: Option<Time>,
) -> Result<BuiltPart> {
    let chip = board.chip_of(name)?;
    let in_part = |error: Error| board.place(error.about(format_args!("part `{name}`")), &["parts", name]);
    let missing = spec.missing_pins(&chip);
    if !missing.is_empty() {
        return Err(in_part(
            Error::new(format!("no net is given for {}", list(&missing)))
                .help(format!("`busglass chips {}` lists the pins", chip.name)),
        ));
    }
    let supply = spec.volts();
    let (limits, out_of_range) = spec.limits_of(&chip)?;
    let mut ledger = Ledger::new(id, name, resolution);
    if let margin @ 1.0.. = spec.margin()? {
        ledger.assume(format!(
            "`margin` tightens the limits by {} %; if less was meant, write it with its unit, as in \"10 %\"",
            margin * 100.0
        ));
    }
    if out_of_range {
        ledger.assume(format!(
            "{} has no figures for {supply} V, so those of the nearest supply are borrowed",
            chip.name
        ));
    }
    let mut options = chip.options.clone();
    options.extend(spec.options.clone());
    let request = Request { chip: &chip.name, pins: &spec.pins, options, limits: &limits, resolution, horizon };
    let mut setup = Setup { request, ledger, claims: Vec::new(), outputs: Vec::new() };
    let part = (chip.kind.build)(&mut setup).map_err(in_part)?;
    let Setup { ledger, claims, outputs, .. } = setup;
    if claims.len() > MAX_PINS {
        return Err(in_part(
            Error::new(format!("{} pins are over the limit of {MAX_PINS}", claims.len()))
                .help("describe it as two parts"),
        ));
    }
    let report = PartReport { name: name.to_owned(), chip: chip.name, supply, limits, ..PartReport::default() };
    Ok(BuiltPart { part, role: chip.kind.role, ledger, report, outputs, claims })
}

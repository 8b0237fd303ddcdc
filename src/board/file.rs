//! The board file.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::chips::{Chip, Written};
use crate::error::{Error, Result};
use crate::parts::kit::Shape;
use crate::results::Nets;
use crate::rules::Rule;
use crate::timing::{Limit, Quantity};
use crate::units::Time;
use crate::words::list;

const MAX_PARTS: usize = 64;
const DEFAULT_SUPPLY: f64 = 5.0;
const PART_KEYS: [&str; 7] = ["chip", "pins", "supply", "backpack", "limits", "margin", "allow"];

/// A moment as a file writes it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct WrittenTime(pub Time);

impl std::str::FromStr for WrittenTime {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self> {
        text.parse().map(Self)
    }
}
crate::toml_file::written_as_text!(WrittenTime, "A time with its unit: \"1.25 s\".");

/// A board: a netlist of parts, and what is allowed and expected of it.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Board {
    /// The version of this format: 1.
    schema: Option<u32>,
    /// The voltage above which an analog channel counts as high, where one is used as a logic line.
    pub threshold: Option<f64>,
    /// The parts by name. With none, the wiring is found from the capture.
    #[serde(default)]
    pub parts: IndexMap<String, PartSpec>,
    /// Rules whose breaches are listed but do not count, each with the reason.
    #[serde(default)]
    pub allow: IndexMap<String, String>,
    /// What the capture must show.
    #[serde(default)]
    pub expect: Vec<Expectation>,
    /// The file and its text, to place errors.
    #[serde(skip)]
    file: Option<(PathBuf, String)>,
}

/// One part of a board.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
pub(crate) struct PartSpec {
    /// A built-in chip, or the path of a chip file from the board file's folder.
    #[serde(default)]
    pub chip: String,
    /// The net on each pin.
    #[serde(default)]
    pub pins: IndexMap<String, Nets>,
    /// The supply in volts; 5 if left out.
    pub supply: Option<f64>,
    /// For an LCD, the backpack that it sits behind; `pins` are then those of the backpack.
    pub backpack: Option<String>,
    /// Limits that replace those of the chip.
    #[serde(default)]
    pub limits: IndexMap<String, Written>,
    /// How much every datasheet limit is tightened, such as "20 %".
    pub margin: Option<Written>,
    /// Rules that are allowed on this part alone, each with the reason.
    #[serde(default)]
    pub allow: IndexMap<String, String>,
    /// The options of its kind.
    #[serde(flatten)]
    #[schemars(with = "serde_json::Map<String, serde_json::Value>")]
    pub options: toml::Table,
}

/// Something that the capture must show.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Expectation {
    /// The display or input part; any display, or all input parts together, if left out.
    pub part: Option<String>,
    /// Text on the screen: one string, or a list with a string for each of consecutive rows.
    pub text: Option<Nets>,
    /// All presses in order: one string, or a list of labels.
    pub keys: Option<Nets>,
    /// The time by which it must have been so; at the end of the capture if left out.
    pub by: Option<WrittenTime>,
}

impl PartSpec {
    pub fn new(chip: &str) -> Self {
        Self { chip: chip.to_owned(), ..Self::default() }
    }

    pub fn pin(mut self, pin: &str, net: impl Into<String>) -> Self {
        self.pins.insert(pin.to_owned(), Nets::One(net.into()));
        self
    }

    pub fn list(mut self, pin: &str, nets: impl IntoIterator<Item = String>) -> Self {
        self.pins.insert(pin.to_owned(), Nets::List(nets.into_iter().collect()));
        self
    }

    pub fn option(mut self, key: &str, value: impl Into<toml::Value>) -> Self {
        self.options.insert(key.to_owned(), value.into());
        self
    }

    pub fn volts(&self) -> f64 {
        self.supply.unwrap_or(DEFAULT_SUPPLY)
    }

    pub fn margin(&self) -> Result<f64> {
        match self.margin {
            None => Ok(0.0),
            Some(Written(Quantity::Ratio(margin))) if margin <= 10.0 => Ok(margin),
            Some(_) => {
                Err(Error::new("`margin` is not a share of up to 1000 %").help("write a percentage, such as \"20 %\""))
            }
        }
    }

    /// The limits of `chip` as this part has them, and whether they are borrowed from another supply.
    pub fn limits_of(&self, chip: &Chip) -> Result<(Vec<Limit>, bool)> {
        let (mut limits, out_of_range) = chip.limits_at(self.volts());
        chip.adjust(&mut limits, self.margin()?, &self.limits)?;
        Ok((limits, out_of_range))
    }

    /// The required pins of `chip` that have no net.
    pub fn missing_pins(&self, chip: &Chip) -> Vec<&'static str> {
        chip.kind
            .pins
            .iter()
            .filter(|pin| pin.required && !self.pins.contains_key(pin.name))
            .map(|pin| pin.name)
            .collect()
    }
}

impl Board {
    /// The board that `text` describes, which was read from `path`.
    pub fn parse(path: &Path, text: String) -> Result<Self> {
        let mut board: Self = crate::toml_file::parse(&text).map_err(|error| error.in_file(path.display()))?;
        board.file = Some((path.to_owned(), text));
        crate::toml_file::require_known_schema(board.schema).map_err(|error| board.place(error, &["schema"]))?;
        for part in board.parts.values_mut() {
            part.pins =
                std::mem::take(&mut part.pins).into_iter().map(|(pin, nets)| (pin.to_lowercase(), nets)).collect();
        }
        Ok(board)
    }

    /// As a failed `busglass init > board.toml` leaves it.
    pub fn is_from_an_empty_file(&self) -> bool {
        self.file.as_ref().is_some_and(|(_, text)| text.trim().is_empty())
    }

    /// Adds the file and the line of the key at `path` to an error.
    pub fn place(&self, error: Error, path: &[&str]) -> Error {
        let Some((file, text)) = &self.file else { return error };
        let error = error.in_file(file.display());
        match crate::toml_file::line_of(text, path) {
            Some(line) => error.at(format_args!("line {line}")),
            None => error,
        }
    }

    pub fn chip_of(&self, name: &str) -> Result<Chip> {
        let chip = self.parts.get(name).map_or("", |part| &part.chip);
        if chip.is_empty() {
            let error = Error::new(format!("the part `{name}` has no `chip`")).help("`busglass chips` lists the chips");
            return Err(self.place(error, &["parts", name]));
        }
        let folder = self.file.as_ref().and_then(|(file, _)| file.parent()).unwrap_or(Path::new(""));
        Chip::load(chip, folder)
            .map_err(|error| if error.has_file() { error } else { self.place(error, &["parts", name, "chip"]) })
    }

    /// Checks all that does not depend on a capture. Pins may still be missing.
    pub fn validate(&self) -> Result<()> {
        if self.parts.len() > MAX_PARTS {
            let error = Error::new(format!("the board has {} parts; the limit is {MAX_PARTS}", self.parts.len()));
            return Err(self.place(error.help("check the board in sections"), &[]));
        }
        for id in self.allow.keys() {
            Rule::named(id).map_err(|error| self.place(error, &["allow", id]))?;
        }
        for expectation in &self.expect {
            expectation.validate().map_err(|error| self.place(error, &["expect"]))?;
        }
        self.parts.iter().try_for_each(|(name, part)| self.validate_part(name, part))
    }

    fn validate_part(&self, name: &str, part: &PartSpec) -> Result<()> {
        let at = |path: &[&str], error: Error| self.place(error, &[&["parts", name], path].concat());
        let unknown_key = |key: &str, known: &[String]| {
            let error = Error::new(format!("the part `{name}` has no key or option `{key}`"));
            at(&[key], error.suggest(key, PART_KEYS.into_iter().chain(known.iter().map(String::as_str))))
        };
        let misspelt_chip = part.options.keys().find(|key| crate::words::nearest(key, ["chip"]).is_some());
        if let Some(key) = misspelt_chip.filter(|_| part.chip.is_empty()) {
            return Err(unknown_key(key, &[]));
        }
        let chip = self.chip_of(name)?;
        if !part.options.is_empty() {
            let known = chip.option_names();
            if let Some(key) = part.options.keys().find(|key| !known.contains(key)) {
                return Err(unknown_key(key, &known).help(format!(
                    "the options of {} are: {}",
                    chip.name,
                    list(&known)
                )));
            }
        }
        if !(0.5..=30.0).contains(&part.volts()) {
            return Err(at(
                &["supply"],
                Error::new(format!("{} is not a usable supply", part.volts())).help("give volts, such as 3.3"),
            ));
        }
        for id in part.allow.keys() {
            Rule::named(id).map_err(|error| at(&["allow", id], error))?;
        }
        let margin = part.margin().map_err(|error| at(&["margin"], error))?;
        chip.adjust(&mut Vec::new(), margin, &part.limits).map_err(|error| at(&["limits"], error))?;
        part.pins
            .iter()
            .try_for_each(|(pin, nets)| validate_pin(&chip, pin, nets).map_err(|error| at(&["pins", pin], error)))
    }
}

fn validate_pin(chip: &Chip, pin: &str, nets: &Nets) -> Result<()> {
    let names = || chip.kind.pins.iter().map(|spec| spec.name);
    let Some(spec) = chip.kind.pins.iter().find(|spec| spec.name == pin) else {
        let error = Error::new(format!("{} has no pin `{pin}`", chip.name)).suggest(pin, names());
        return Err(error.help(format!("its pins are {}", list(names()))));
    };
    match (spec.shape, nets.names().len()) {
        (Shape::List { least, most }, count) if !(least..=most).contains(&count) => {
            Err(Error::new(format!("the pin `{pin}` of {} takes {least} to {most} nets, not {count}", chip.name))
                .help(format!("`{pin}` is {}", spec.about)))
        }
        (Shape::One | Shape::Analog, count) if count != 1 => {
            Err(Error::new(format!("the pin `{pin}` of {} takes one net, not {count}", chip.name))
                .help(format!("`{pin}` is {}", spec.about)))
        }
        _ => Ok(()),
    }
}

impl Expectation {
    /// The rows of its text. A line break, typed or written as `\n`, starts the next.
    pub fn rows(&self) -> Vec<&str> {
        let lines = self.text.iter().flat_map(Nets::names).flat_map(|text| text.lines());
        lines.flat_map(|line| line.split("\\n")).collect()
    }

    fn validate(&self) -> Result<()> {
        match (&self.text, &self.keys) {
            (None, None) => {
                Err(Error::new("an expectation has neither `text` nor `keys`").help("say what is expected"))
            }
            (Some(_), _) if self.rows().iter().all(|row| row.is_empty()) => {
                Err(Error::new("the expected text is empty, which any screen would show")
                    .help("to expect a blank row, give its spaces"))
            }
            _ => Ok(()),
        }
    }
}

//! The known wirings of LCD backpacks.

use indexmap::IndexMap;
use serde::Deserialize;

use super::{Board, PartSpec};
use crate::error::{Error, Result};
use crate::parts::kit::Active;

/// A backpack: a glue chip, and which of its outputs is on which pin of the LCD.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Backpack {
    /// Its name for `--backpack`.
    #[serde(skip)]
    pub name: String,
    /// The boards that are wired so.
    pub title: String,

    /// Its glue chip.
    pub chip: String,
    #[serde(default)]
    aliases: Vec<String>,
    pub rs: usize,
    pub rw: Option<usize>,
    pub e: usize,
    pub data: [usize; 4],
    backlight: Backlight,
}

#[derive(Debug, Clone, Copy, Deserialize)]
struct Backlight {
    bit: usize,
    on: Active,
}

impl Backpack {
    /// The built-in backpacks, the commonest first.
    pub fn all() -> Result<Vec<Self>> {
        let file: IndexMap<String, Self> = crate::data::toml("backpacks.toml")?;
        Ok(file.into_iter().map(|(name, backpack)| Self { name, ..backpack }).collect())
    }

    fn named(name: &str) -> Result<Self> {
        let (all, wanted) = (Self::all()?, name.to_lowercase());
        let names = || all.iter().map(|backpack| &backpack.name);
        all.iter().find(|backpack| backpack.name == wanted || backpack.aliases.contains(&wanted)).cloned().ok_or_else(
            || {
                Error::new(format!("there is no backpack `{name}`"))
                    .suggest(name, names())
                    .help(format!("the backpacks are {}", crate::words::list(names())))
            },
        )
    }

    /// Wires `lcd` to the outputs of the part called `glue`.
    pub(crate) fn wire(&self, glue: &str, lcd: PartSpec) -> PartSpec {
        let net = |bit: usize| format!("{glue}.{}{bit}", if self.chip == "74hc595" { 'q' } else { 'p' });
        let [d4, d5, d6, d7] = self.data.map(Some);
        let pins = [
            ("rs", Some(self.rs)),
            ("rw", self.rw),
            ("e", Some(self.e)),
            ("d4", d4),
            ("d5", d5),
            ("d6", d6),
            ("d7", d7),
        ];
        let lcd = pins
            .into_iter()
            .filter_map(|(pin, bit)| Some((pin, bit?)))
            .fold(lcd, |lcd, (pin, bit)| lcd.pin(pin, net(bit)));
        lcd.pin(
            "backlight",
            format!("{}{}", if self.backlight.on == Active::Low { "!" } else { "" }, net(self.backlight.bit)),
        )
    }
}

impl Board {
    /// Turns each LCD with a `backpack` into the two parts that it stands for.
    pub fn unpack_backpacks(&mut self) -> Result<()> {
        while let Some(index) = self.parts.values().position(|part| part.backpack.is_some()) {
            let Some((name, mut lcd)) = self.parts.shift_remove_index(index) else { break };
            let preset = lcd.backpack.take().unwrap_or_default();
            let backpack =
                Backpack::named(&preset).map_err(|error| self.place(error, &["parts", &name, "backpack"]))?;
            let mut glue_name = "backpack".to_owned();
            while self.parts.contains_key(&glue_name) || glue_name == name {
                glue_name = format!("{name}-{glue_name}");
            }
            let mut glue = PartSpec {
                supply: lcd.supply,
                margin: lcd.margin,
                allow: lcd.allow.clone(),
                ..PartSpec::new(&backpack.chip)
            };
            glue.pins = std::mem::take(&mut lcd.pins);
            glue.options.extend(lcd.options.remove_entry("address"));
            self.parts.shift_insert(index, name, backpack.wire(&glue_name, lcd));
            self.parts.shift_insert(index, glue_name, glue);
        }
        Ok(())
    }
}

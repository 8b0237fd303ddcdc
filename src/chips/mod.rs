//! Chip files: a kind of part with its limits. Built-in and users' files are read and checked alike.

mod description;
mod limits;

use std::path::Path;

use schemars::JsonSchema;
use serde::Deserialize;

pub(crate) use description::{ChipDescription, PinDescription};
use limits::LimitGroup;
pub(crate) use limits::Written;

use crate::error::{Error, Result};
use crate::parts::KINDS;
use crate::parts::kit::Kind;

/// How many files a chain of `like` may pass through.
const MAX_LIKENESS: usize = 8;

/// A chip file.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ChipFile {
    /// The version of this format: 1.
    schema: Option<u32>,
    /// The name that reports show.
    name: String,
    /// Other names for the same chip.
    #[serde(default)]
    aliases: Vec<String>,
    /// What it is, in a few words.
    #[serde(default)]
    title: String,
    /// The kind of part, which sets the pins, the options and the keys of the limits.
    kind: Option<String>,
    /// A built-in chip whose kind, options and limits apply where this file gives none.
    like: Option<String>,
    /// Defaults for the options of the kind.
    #[serde(default)]
    #[schemars(with = "serde_json::Map<String, serde_json::Value>")]
    options: toml::Table,
    /// Its figures, in groups that share a source and a range of supply.
    #[serde(default)]
    limits: Vec<LimitGroup>,
}

/// A chip file that has been checked against its kind.
pub(crate) struct Chip {
    pub name: String,
    pub aliases: Vec<String>,
    pub title: String,
    pub kind: &'static Kind,
    pub options: toml::Table,
    groups: Vec<LimitGroup>,
}

impl Chip {
    /// A built-in chip, or a chip file; a relative path starts from `folder`.
    pub fn load(name: &str, folder: &Path) -> Result<Self> {
        if !name.to_lowercase().ends_with(".toml") {
            return Self::built_in(name, 0);
        }
        let path = folder.join(name);
        Self::parse(&crate::capture::read_text(&path)?, 0).map_err(|error| error.in_file(path.display()))
    }

    /// All built-in chips.
    pub fn all() -> Result<Vec<Self>> {
        crate::data::stems("chips").into_iter().map(|stem| Self::built_in(stem, 0)).collect()
    }

    /// The keys of its options.
    pub fn option_names(&self) -> Vec<String> {
        description::options(self.kind).into_iter().map(|option| option.name).collect()
    }

    fn built_in(name: &str, depth: usize) -> Result<Self> {
        let wanted = name.trim().to_lowercase();
        let text = |stem: &str| crate::data::text(&format!("chips/{stem}.toml"));
        // Only an alias needs the other files to be parsed.
        let stems = crate::data::stems("chips");
        let files = || {
            stems.iter().filter_map(|stem| Some((text(stem)?, crate::toml_file::parse::<ChipFile>(text(stem)?).ok()?)))
        };
        let found =
            text(&wanted).or_else(|| files().find(|(_, file)| file.aliases.contains(&wanted)).map(|(text, _)| text));
        match found {
            Some(text) => Self::parse(text, depth),
            None => Err(Error::new(format!("there is no chip `{name}`"))
                .suggest(name, files().flat_map(|(_, file)| std::iter::once(file.name).chain(file.aliases)))
                .help("`busglass chips` lists the chips; a chip file of your own ends in .toml")),
        }
    }

    fn parse(text: &str, depth: usize) -> Result<Self> {
        let file: ChipFile = crate::toml_file::parse(text)?;
        crate::toml_file::require_known_schema(file.schema)?;
        let like =
            file.like.filter(|_| depth < MAX_LIKENESS).map(|like| Self::built_in(&like, depth + 1)).transpose()?;
        let kinds = || KINDS.iter().map(|kind| kind.name);
        let kind = match (&file.kind, &like) {
            (Some(name), _) => KINDS.iter().copied().find(|kind| kind.name == name).ok_or_else(|| {
                Error::new(format!("there is no kind of part `{name}`"))
                    .suggest(name, kinds())
                    .help(format!("the kinds are {}", crate::words::list(kinds())))
            })?,
            (None, Some(like)) => like.kind,
            (None, None) => {
                return Err(Error::new("the chip has neither `kind` nor `like`")
                    .help("name the built-in chip that it resembles, as in like = \"hd44780u\""));
            }
        };
        let (mut groups, mut options) = (file.limits, toml::Table::new());
        groups.iter().try_for_each(|group| group.validate(kind))?;
        if let Some(like) = like {
            groups.extend(like.groups.into_iter().map(LimitGroup::borrowed));
            options = like.options;
        }
        options.extend(file.options);
        Ok(Self { name: file.name, aliases: file.aliases, title: file.title, kind, options, groups })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_built_in_chip_is_valid_named_as_its_file_and_every_kind_has_one() {
        let chips = Chip::all().unwrap();
        assert_eq!(chips.iter().map(|chip| chip.name.as_str()).collect::<Vec<_>>(), crate::data::stems("chips"));
        for kind in KINDS {
            assert!(chips.iter().any(|chip| chip.kind.name == kind.name), "{} has no chip", kind.name);
        }
    }
}

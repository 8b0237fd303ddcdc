//! Every rule and its explanation, written once for `explain`, the reports and the docs.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Serialize, Serializer};

use crate::error::{Error, Result};

/// Declares the rules of one family, and `ALL`, the list of them.
macro_rules! rules {
    ($($name:ident = $id:literal, $worst:ident { title: $title:literal, meaning: $meaning:literal, symptom: $symptom:literal, fix: $fix:literal $(,)? })*) => {
        $(pub(crate) static $name: super::Rule = super::Rule {
            id: $id,
            worst: crate::timing::Outcome::$worst,
            title: $title,
            meaning: $meaning,
            symptom: $symptom,
            fix: $fix,
        };)*
        pub(super) static ALL: &[&super::Rule] = &[$(&$name),*];
    };
}

pub(crate) mod capture;
pub(crate) mod expect;
pub(crate) mod hd44780;
pub(crate) mod i2c;
pub(crate) mod keypad;
pub(crate) mod led;
pub(crate) mod sensor;
pub(crate) mod shift;
pub(crate) mod wiring;

static FAMILIES: &[&[&Rule]] = &[
    // One line a family, in the order of the docs.
    hd44780::ALL,
    shift::ALL,
    i2c::ALL,
    keypad::ALL,
    sensor::ALL,
    led::ALL,
    wiring::ALL,
    capture::ALL,
    expect::ALL,
];

/// Something that is checked. In JSON it is its id.
#[derive(Debug)]
#[non_exhaustive]
pub struct Rule {
    /// The stable name, such as `hd44780.busy`.
    pub id: &'static str,
    /// The worst outcome that breaking it can have.
    pub worst: crate::timing::Outcome,
    /// What is wrong, in a few words.
    pub title: &'static str,
    /// What is checked, and against what.
    pub meaning: &'static str,
    /// What it looks like on the board.
    pub symptom: &'static str,
    /// The usual fix.
    pub fix: &'static str,
}

impl Rule {
    /// All rules, family by family.
    pub fn all() -> impl Iterator<Item = &'static Rule> {
        FAMILIES.iter().flat_map(|family| family.iter().copied())
    }

    /// The rule with this id. The family may be left out where that is unambiguous.
    pub fn named(id: &str) -> Result<&'static Rule> {
        let wanted = id.trim().to_lowercase();
        let matches =
            |rule: &&Rule| rule.id == wanted || rule.id.split_once('.').is_some_and(|(_, tail)| tail == wanted);
        match Self::all().filter(matches).collect::<Vec<_>>()[..] {
            [rule] => Ok(rule),
            [] => Err(Error::new(format!("there is no rule `{id}`"))
                .suggest(id, Self::all().map(|rule| rule.id))
                .help("`busglass explain` lists the rules")),
            ref several => Err(Error::new(format!(
                "`{id}` is in several families: {}",
                crate::words::list(several.iter().map(|rule| rule.id))
            ))
            .help("give the whole id")),
        }
    }
}

impl PartialEq for Rule {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Serialize for Rule {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.id)
    }
}

impl JsonSchema for Rule {
    fn schema_name() -> Cow<'static, str> {
        "Rule".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        schemars::json_schema!({ "type": "string", "description": "A rule id, such as `hd44780.busy`. Later releases add more." })
    }
}

//! JSON Schemas of what busglass writes and reads, generated from the types.

use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, SchemaGenerator};
use serde_json::{Map, Value, json};

use super::json::{CheckOutput, InfoOutput, to_json};
use crate::board::{Backpack, Board};
use crate::chips::{Chip, ChipFile};
use crate::error::Result;
use crate::parts::KINDS;
use crate::parts::kit::{Kind, PinSpec, Shape};
use crate::results::Transaction;
use crate::rules::Rule;

/// A kind of document that has a schema.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Document {
    /// The output of `check --format json`.
    Check,
    /// The output of `info --format json`.
    Info,
    /// One line of `decode --format jsonl`.
    Transaction,
    /// A board file.
    Board,
    /// A chip file.
    Chip,
}

/// The JSON Schema of a document, in draft 7, which TOML editors read too.
pub fn schema(document: Document) -> Result<String> {
    let (title, mut schema) = match document {
        Document::Check => ("busglass check output", written::<CheckOutput>()),
        Document::Info => ("busglass info output", written::<InfoOutput>()),
        Document::Transaction => ("busglass transaction", written::<Transaction>()),
        Document::Board => ("busglass board file", board()?),
        Document::Chip => ("busglass chip file", chip()),
    };
    schema["title"] = title.into();
    Ok(to_json(&schema, true))
}

fn written<T: JsonSchema>() -> Value {
    SchemaSettings::draft07().for_serialize().into_generator().into_root_schema_for::<T>().into()
}

fn chip() -> Value {
    let mut schema: Value = SchemaSettings::draft07().into_generator().into_root_schema_for::<ChipFile>().into();
    schema["properties"]["kind"]["enum"] = KINDS.iter().map(|kind| kind.name).collect();
    schema
}

/// The types give the frame; the registries give the chips, their pins, options and limits, and the rules.
fn board() -> Result<Value> {
    let mut generator = SchemaSettings::draft07().into_generator();
    let options: Vec<_> = KINDS.iter().map(|kind| options_of(kind, &mut generator)).collect();
    let mut schema: Value = generator.into_root_schema_for::<Board>().into();
    let (chips, backpacks) = (Chip::all()?, Backpack::all()?);
    let names_of = |kind: &Kind| -> Vec<&String> {
        let of_kind = chips.iter().filter(|chip| chip.kind.name == kind.name);
        of_kind.flat_map(|chip| std::iter::once(&chip.name).chain(&chip.aliases)).collect()
    };
    let glue: Vec<_> =
        chips.iter().filter(|chip| backpacks.iter().any(|backpack| backpack.chip == chip.name)).collect();

    let allowed = json!({ "$ref": "#/definitions/AllowedRule" });
    schema["properties"]["allow"]["propertyNames"] = allowed.clone();
    let definitions = &mut schema["definitions"];
    definitions["AllowedRule"] = json!({ "enum": rule_names() });
    definitions["Net"] = json!({
        "description": "A channel, an output of another part, \"low\" or \"high\". A leading ! inverts it.",
        "type": ["string", "integer"],
    });
    definitions["Nets"] = json!({ "type": ["string", "integer", "array"], "items": { "type": ["string", "integer"] } });

    let part = &mut definitions["PartSpec"];
    let common: Vec<String> = part["properties"].as_object().into_iter().flat_map(Map::keys).cloned().collect();
    part["properties"]["allow"]["propertyNames"] = allowed;
    part["properties"]["backpack"]["examples"] = backpacks.iter().map(|backpack| backpack.name.as_str()).collect();
    let all_names: Vec<_> = KINDS.iter().flat_map(|kind| names_of(kind)).collect();
    part["properties"]["chip"]["anyOf"] = json!([{ "enum": all_names }, { "pattern": "\\.toml$" }]);
    part["required"] = json!(["chip"]);
    let of_kind = |(kind, options): (&&Kind, Map<String, Value>)| {
        let keys: Vec<_> = common.iter().chain(options.keys()).cloned().collect();
        let mut properties = options;
        let limits = kind
            .limits
            .iter()
            .map(|limit| (limit.key, json!({ "description": format!("{}: {}", limit.symbol, limit.what) })));
        properties.insert("limits".to_owned(), only(limits));
        let mut then = json!({ "title": kind.name, "properties": properties });
        let direct = json!({ "propertyNames": { "enum": keys }, "properties": { "pins": pins(kind.pins) } });
        if kind.pins.iter().any(|pin| pin.name == "backlight") {
            let keys = [&keys[..], &["address".to_owned()]].concat();
            then["if"] = json!({ "required": ["backpack"] });
            then["then"] = json!({
                "propertyNames": { "enum": keys },
                "properties": { "pins": pins(glue.iter().flat_map(|chip| chip.kind.pins)) },
            });
            then["else"] = direct;
        } else {
            then["allOf"] = json!([direct]);
        }
        json!({ "if": { "properties": { "chip": { "enum": names_of(kind) } }, "required": ["chip"] }, "then": then })
    };
    part["allOf"] = KINDS.iter().zip(options).map(of_kind).collect();
    Ok(schema)
}

/// Every id, and its short form where that names one rule.
fn rule_names() -> Vec<&'static str> {
    let short =
        Rule::all().filter_map(|rule| Some(rule.id.split_once('.')?.1)).filter(|tail| Rule::named(tail).is_ok());
    Rule::all().map(|rule| rule.id).chain(short).collect()
}

/// None is required of a board file, since a chip file may give it.
fn options_of(kind: &Kind, generator: &mut SchemaGenerator) -> Map<String, Value> {
    (kind.options)(generator).get("properties").and_then(Value::as_object).cloned().unwrap_or_default()
}

/// None is required, since missing pins are looked for in the capture.
fn pins<'a>(specs: impl IntoIterator<Item = &'a PinSpec>) -> Value {
    let net = json!({ "$ref": "#/definitions/Net" });
    only(specs.into_iter().map(|pin| {
        let nets = match pin.shape {
            Shape::One | Shape::Analog => json!([net]),
            Shape::List { least, most } => {
                let list = json!({ "type": "array", "items": net, "minItems": least, "maxItems": most });
                if least <= 1 { json!([list, net]) } else { json!([list]) }
            }
        };
        (pin.name, json!({ "description": pin.about, "anyOf": nets }))
    }))
}

/// A table with these keys and no others.
fn only(properties: impl Iterator<Item = (&'static str, Value)>) -> Value {
    let properties: Map<_, _> = properties.map(|(key, schema)| (key.to_owned(), schema)).collect();
    json!({ "properties": properties, "additionalProperties": false })
}

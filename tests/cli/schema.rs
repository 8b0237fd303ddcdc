//! `busglass schema`, and the copies in docs/schema/.

use serde_json::Value;

use crate::support::{Bench, assert_generated, project};

struct Validator(boon::Schemas, boon::SchemaIndex);

impl Validator {
    fn of(document: &str) -> Self {
        let schema = serde_json::from_str(&Bench::new().run(&["schema", document]).stdout).unwrap();
        let (mut compiler, mut schemas) = (boon::Compiler::new(), boon::Schemas::new());
        compiler.add_resource("urn:schema", schema).unwrap();
        let index = compiler.compile("urn:schema", &mut schemas).unwrap();
        Self(schemas, index)
    }

    fn complaint(&self, value: &Value) -> Option<String> {
        self.0.validate(value, self.1).err().map(|error| format!("{error:#}"))
    }

    fn complaint_about_toml(&self, text: &str) -> Option<String> {
        self.complaint(&toml::from_str(text).unwrap())
    }
}

#[test]
fn the_copies_in_the_docs_are_up_to_date() {
    for document in ["check", "info", "transaction", "board", "chip"] {
        assert_generated(&format!("docs/schema/{document}.json"), Bench::new().run(&["schema", document]).stdout);
    }
}

#[test]
fn the_outputs_follow_their_schemas() {
    let (folder, capture) = (project("captures"), project("captures/lcd-no-wait-after-clear.vcd"));
    let (bench, folder, capture) = (Bench::new(), folder.to_str().unwrap(), capture.to_str().unwrap());
    let output = |args: &[&str]| {
        serde_json::Deserializer::from_str(&bench.run(args).stdout)
            .into_iter::<Value>()
            .map(Result::unwrap)
            .collect::<Vec<_>>()
    };

    let (check, mut checked) = (Validator::of("check"), output(&["check", folder, "missing.sr", "--format", "json"]));
    assert_eq!(check.complaint(&checked[0]), None);
    checked[0]["captures"][0]["verdict"] = "fine".into();
    assert!(check.complaint(&checked[0]).is_some());
    assert_eq!(Validator::of("info").complaint(&output(&["info", capture, "--format", "json"])[0]), None);
    let (transaction, lines) = (Validator::of("transaction"), output(&["decode", capture, "--format", "jsonl"]));
    assert!(lines.len() > 40);
    assert_eq!(lines.iter().find_map(|line| transaction.complaint(line)), None);
}

#[test]
fn every_built_in_chip_file_follows_the_chip_schema() {
    let validator = Validator::of("chip");
    for file in std::fs::read_dir(project("decoders/chips")).unwrap().map(|entry| entry.unwrap().path()) {
        assert_eq!(validator.complaint_about_toml(&std::fs::read_to_string(&file).unwrap()), None, "{file:?}");
    }
    assert!(validator.complaint_about_toml("name = 'mine'\nkind = 'toaster'").is_some());
}

#[test]
fn the_board_schema_knows_the_pins_options_and_limits_of_each_kind() {
    let validator = Validator::of("board");
    let initial = Bench::new().run(&["init", project("captures/hd44780-blink.sr").to_str().unwrap()]).stdout;
    assert_eq!(validator.complaint_about_toml(&initial), None);
    let complaint = |part: &str| validator.complaint_about_toml(&format!("parts.a = {{ {part} }}"));
    for part in [
        "chip = 'st7066u', size = '20x4', rom = 'a02', pins = { rs = 3 }, allow = { 'hd44780.busy' = 'tested' }",
        "chip = 'hd44780u', backpack = 'pcf8574', address = 0x27, pins = { sda = 'SDA', scl = 'SCL' }",
        "chip = 'keypad', keys = ['12', '34'], pins = { rows = ['A', 'B'], columns = ['C', 'D'] }",
        "chip = 'chips/mine.toml', anything = 1",
    ] {
        assert_eq!(complaint(part), None, "{part}");
    }
    for part in [
        "chip = 'toaster'",
        "chip = 'hd44780u', rom = 'a01'",
        "chip = 'hd44780u', chain = 2",
        "chip = 'hd44780u', pins = { sda = 'SDA' }",
        "chip = 'hd44780u', limits = { warp = '1 ns' }",
        "chip = 'hd44780u', allow = { 'hd44780.bussy' = 'tested' }",
        "chip = 'keypad', pins = { rows = [] }",
    ] {
        assert!(complaint(part).is_some(), "{part}");
    }
}

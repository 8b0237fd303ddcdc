//! What the tests share: a folder to work in, the binary, and simulated captures.

mod capped;
#[cfg(unix)]
pub mod chromium;
pub mod lcd;
pub mod led;
pub mod wave;

use std::path::{Path, PathBuf};

use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

pub use wave::{MS, US, Wave};

/// A file of the project.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The settings of a seeded property test.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(44780),
        failure_persistence: None,
        max_shrink_iters: 100,
        ..Config::default()
    }
}

/// Asserts that a generated file of the project is up to date. With BUSGLASS_BLESS=1, writes it instead.
pub fn assert_generated(path: &str, contents: impl AsRef<[u8]>) {
    if std::env::var_os("BUSGLASS_BLESS").is_some() {
        std::fs::write(project(path), &contents).unwrap();
    }
    let kept = std::fs::read(project(path)).unwrap_or_default();
    assert!(kept == contents.as_ref(), "{path} is out of date; run the tests with BUSGLASS_BLESS=1");
}

/// A temporary folder in which the binary runs.
pub struct Bench(tempfile::TempDir);

impl Bench {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn command(&self) -> assert_cmd::Command {
        let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_busglass"));
        command.current_dir(self.0.path()).env_remove("CLICOLOR_FORCE");
        command
    }

    pub fn run(&self, args: &[&str]) -> Run {
        Run::of(self.command().args(args))
    }

    /// `busglass check --format json` with `args`.
    pub fn check(&self, args: &[&str]) -> Checked {
        self.run(&[&["check", "--format", "json"], args].concat()).checked()
    }
}

/// Checks a capture, with further arguments.
pub fn check(capture: impl AsRef<[u8]>, args: &[&str]) -> Checked {
    Bench::new().with("capture", capture).check(&[&["capture"], args].concat())
}

/// Checks a capture against a board file.
pub fn check_board(capture: impl AsRef<[u8]>, board: &str) -> Checked {
    Bench::new().with("capture", capture).with("board.toml", board).check(&["capture", "--board", "board.toml"])
}

#[derive(Debug)]
pub struct Run {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut assert_cmd::Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { status: output.status.code().unwrap_or(-1), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    /// The first capture of `check --format json`, which must have been checked.
    #[track_caller]
    pub fn checked(self) -> Checked {
        assert!(matches!(self.status, 0 | 1), "{}", self.stderr);
        Checked {
            status: self.status,
            json: serde_json::from_str::<Value>(&self.stdout).unwrap()["captures"][0].take(),
        }
    }

    /// Asserts exit status 2 and a message with all of `words`.
    #[track_caller]
    pub fn assert_refused(&self, words: &[&str]) {
        assert!(
            self.status == 2 && words.iter().all(|word| self.stderr.contains(word)),
            "wanted {words:?} in {self:#?}"
        );
    }

    /// Asserts that standard output has all of `words`, wherever its lines break.
    #[track_caller]
    pub fn assert_says(&self, words: &[&str]) {
        let flowing = self.stdout.split_whitespace().collect::<Vec<_>>().join(" ");
        let says = |word: &&str| self.stdout.contains(word) || flowing.contains(word);
        assert!(words.iter().all(says), "wanted {words:?} in\n{}{}", self.stdout, self.stderr);
    }
}

/// The JSON of one capture.
#[derive(Debug)]
pub struct Checked {
    pub status: i32,
    pub json: Value,
}

impl Checked {
    pub fn verdict(&self) -> &str {
        self.json["verdict"].as_str().unwrap()
    }

    /// A field of the first part that has it.
    pub fn field(&self, name: &str) -> &Value {
        self.json["parts"].as_array().unwrap().iter().find_map(|part| part.get(name)).unwrap_or(&Value::Null)
    }

    fn rows(&self, screen: &str) -> Vec<&str> {
        self.field(screen)["text"].as_array().unwrap().iter().map(|row| row.as_str().unwrap().trim_end()).collect()
    }

    /// The rows of the screen, without trailing spaces.
    pub fn text(&self) -> Vec<&str> {
        self.rows("screen")
    }

    pub fn intended_text(&self) -> Vec<&str> {
        self.rows("intended_screen")
    }

    /// How often `rule` had `outcome`, over all parts.
    pub fn count(&self, rule: &str, outcome: &str) -> u64 {
        self.json["rules"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|result| result["id"] == rule)
            .map(|result| result[outcome].as_u64().unwrap())
            .sum()
    }

    /// The rules that had `outcome`.
    pub fn rules_with(&self, outcome: &str) -> Vec<&str> {
        self.json["rules"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|result| result[outcome] != 0)
            .map(|result| result["id"].as_str().unwrap())
            .collect()
    }

    /// The worst finding of `rule`.
    #[track_caller]
    pub fn finding(&self, rule: &str) -> &Value {
        let found = self.json["findings"]
            .as_array()
            .unwrap()
            .iter()
            .find(|finding| finding["rule"] == rule && finding["worst"] == true);
        found.unwrap_or_else(|| panic!("no finding of {rule} among {:#}", self.json["findings"]))
    }

    #[track_caller]
    pub fn message(&self, rule: &str) -> &str {
        self.finding(rule)["message"].as_str().unwrap()
    }

    /// Asserts a pass without any finding.
    #[track_caller]
    pub fn assert_sound(&self) {
        assert!(
            self.verdict() == "pass" && self.json["findings"] == Value::Array(Vec::new()),
            "{:#}",
            self.json["findings"]
        );
    }
}

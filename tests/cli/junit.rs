//! `check --format junit`.

use roxmltree::{Document, Node};

use crate::report::{HOSTILE, hostile_bench};
use crate::support::lcd::{Lcd, Link};
use crate::support::{Bench, MS, US};

/// A folder with a capture for each outcome, and one that cannot be read.
fn bench() -> Bench {
    let (mut short, mut marginal) = (Lcd::ready(Link::FourBits), Lcd::ready(Link::FourBits));
    short.timing.width = 150;
    short.print("Hi");
    marginal.timing.after_byte = 40 * US;
    Bench::new()
        .with("all/fail.vcd", short.vcd())
        .with("all/undecided.sr", short.wave.wait(MS).sr(8_000_000, 0.3))
        .with("all/warn.vcd", marginal.print("Hi").vcd())
        .with("all/broken.vcd", "$timescale")
}

fn junit(args: &[&str]) -> String {
    bench().run(&[&["check", "all", "--format", "junit"], args].concat()).stdout
}

/// The element in a test case: its failure, error or skip, or else its output.
fn result<'a>(xml: &'a Document, file: &str, name: &str) -> Node<'a, 'a> {
    let is_case = |node: &Node| {
        node.attribute("name") == Some(name) && node.attribute("classname").is_some_and(|class| class.ends_with(file))
    };
    xml.descendants().find(is_case).unwrap().first_element_child().unwrap()
}

fn outcomes(xml: &str) -> [String; 4] {
    let xml = Document::parse(xml).unwrap();
    let width = "lcd: hd44780.enable-width";
    [
        ("fail.vcd", width),
        ("undecided.sr", width),
        ("warn.vcd", "lcd: hd44780.busy"),
        ("broken.vcd", "capture is decoded"),
    ]
    .map(|(file, name)| result(&xml, file, name).tag_name().name().to_owned())
}

#[test]
fn each_outcome_has_its_element_and_strict_makes_failures_of_doubts() {
    assert_eq!(outcomes(&junit(&[])), ["failure", "skipped", "system-out", "error"]);
    assert_eq!(outcomes(&junit(&["--strict"])), ["failure", "failure", "failure", "error"]);
    assert_eq!(
        outcomes(&junit(&["--strict", "--allow", "hd44780.enable-width"])),
        ["skipped", "skipped", "failure", "error"]
    );
}

#[test]
fn the_totals_agree_with_the_cases_and_a_failure_says_what_to_do() {
    let xml = junit(&[]);
    let xml = Document::parse(&xml).unwrap();
    for (total, element) in [("tests", "testcase"), ("failures", "failure"), ("errors", "error")] {
        let count = xml.descendants().filter(|node| node.has_tag_name(element)).count();
        assert_eq!(xml.root_element().attribute(total), Some(count.to_string().as_str()));
    }
    let failure = result(&xml, "fail.vcd", "lcd: hd44780.enable-width");
    assert!(failure.attribute("message").unwrap().contains("150 ns"));
    assert!(failure.text().unwrap().contains("help: Wait 1 us"));
}

#[test]
fn names_and_screen_text_stay_text() {
    let xml = hostile_bench(&["--format", "junit"]).1.stdout;
    let xml = Document::parse(&xml).unwrap();
    let allowed = result(&xml, &format!("{HOSTILE}\\u{{1b}}.vcd"), &format!("{HOSTILE}: hd44780.enable-width"));
    assert!(allowed.attribute("message").unwrap().starts_with(&format!("allowed ({HOSTILE})")));
    assert!(xml.descendants().any(|node| node.has_tag_name("failure") && node.text().unwrap().contains("]]><i>")));
}

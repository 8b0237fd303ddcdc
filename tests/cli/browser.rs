//! The HTML report in a real browser.

use std::io::Write;

use serde_json::json;

use crate::report::{HOSTILE, hostile_bench};
use crate::support::chromium::Chromium;
use crate::support::{Bench, project};

/// The labels of plots that leave their plot or lie on one another, as the browser sets them.
const MISPLACED_LABELS: &str = "[...document.querySelectorAll('svg')].flatMap(svg => {
    const frame = svg.getBoundingClientRect(), labels = [...svg.querySelectorAll('text')];
    const boxes = labels.map(label => label.getBoundingClientRect());
    const leaves = a => a.left < frame.left - 1 || a.right > frame.right + 1 || a.top < frame.top - 1 || a.bottom > frame.bottom + 1;
    const meet = (a, b) => a !== b && a.left < b.right && b.left < a.right && a.top + 2 < b.bottom && b.top + 2 < a.bottom;
    return labels.filter((_, n) => leaves(boxes[n]) || boxes.some(other => meet(boxes[n], other))).map(label => label.textContent);
})";

/// One test, since a browser is slow to start.
#[test]
fn the_report_works_offline_and_without_errors() {
    let Some(mut browser) = Chromium::start() else {
        // The test harness hides what `eprintln!` writes.
        writeln!(std::io::stderr(), "skipped the browser test: there is no chromium on PATH").unwrap();
        return;
    };
    browser.call(
        "Emulation.setDeviceMetricsOverride",
        json!({ "width": 1000, "height": 800, "deviceScaleFactor": 1, "mobile": false }),
    );
    let bench = Bench::new();
    let capture = project("captures/lcd-no-wait-after-clear.vcd");
    assert_eq!(bench.run(&["check", capture.to_str().unwrap(), "--report", "report.html"]).status, 1);
    browser.open(&bench.path("report.html"));
    assert_eq!(browser.evaluate("[...document.images].every(image => image.naturalWidth > 500)"), true);
    steps_through_the_screens(&mut browser);
    filters_and_follows_a_finding(&mut browser);
    assert_is_clean(&mut browser);

    browser.call("Emulation.setScriptExecutionDisabled", json!({ "value": true }));
    browser.open(&bench.path("report.html"));
    assert_eq!(browser.visible(".frames figure").len(), 2);
    assert_eq!(browser.visible(".controls").len(), 0);
    assert!(browser.visible(".transactions tbody tr").len() > 40);
    browser.call("Emulation.setScriptExecutionDisabled", json!({ "value": false }));

    bench.run(&["check", project("captures").to_str().unwrap(), "--report", "all.html"]);
    browser.open(&bench.path("all.html"));
    browser.click("#index a[href='#c1']");
    assert_eq!(browser.visible("article:target h1").len(), 1);
    assert_is_clean(&mut browser);

    let hostile = hostile_bench(&["--report", "report.html"]).0;
    browser.open(&hostile.path("report.html"));
    assert!(browser.visible("h1")[0].contains(HOSTILE));
    assert_eq!(browser.evaluate("document.querySelectorAll('i').length"), 0);
    assert_is_clean(&mut browser);
}

fn assert_is_clean(browser: &mut Chromium) {
    assert!(browser.evaluate("document.querySelectorAll('svg text').length").as_u64() > Some(50));
    assert_eq!(browser.evaluate(MISPLACED_LABELS), json!([]));
    assert_eq!(browser.evaluate("document.documentElement.scrollWidth <= innerWidth"), true);
    assert!(browser.console().is_empty(), "{:#?}", browser.console());
    assert!(matches!(browser.requests()[..], [page] if page.starts_with("file:")), "{:?}", browser.requests());
}

fn steps_through_the_screens(browser: &mut Chromium) {
    let shown = |browser: &mut Chromium| {
        browser
            .evaluate("[...document.querySelectorAll('.frames img')].filter(e => e.checkVisibility()).map(e => e.alt)")
    };
    let (first, second) = (json!(["Starting..."]), json!(["tery 3.61 V / Charging"]));
    assert_eq!(shown(browser), first);
    browser.click("[aria-label='Next screen']");
    assert_eq!(shown(browser), second);
    browser.press("ArrowLeft", 37);
    assert_eq!(shown(browser), first);
    browser.evaluate("document.querySelector('[type=range]').focus()");
    browser.press("End", 35);
    assert_eq!(shown(browser), second);
}

fn filters_and_follows_a_finding(browser: &mut Chromium) {
    let rows = |browser: &mut Chromium| browser.visible(".transactions tbody tr");
    let all = rows(browser).len();
    browser.click(".transactions [type=checkbox]");
    assert_eq!(rows(browser).len(), 4);
    browser.click(".transactions [type=checkbox]");
    browser.click("[type=search]");
    browser.call("Input.insertText", json!({ "text": "CLEAR instruction" }));
    let matching = rows(browser);
    assert!(matching.len() == 2 && matching.iter().all(|row| row.contains("Clear")), "{matching:?}");

    browser.click(".instances a");
    assert!(browser.visible("tr:target")[0].contains("'B'"));
    assert_eq!(rows(browser).len(), all);
}

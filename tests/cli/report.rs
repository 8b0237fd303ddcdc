//! `check --report`.

use sha2::{Digest, Sha256};

use crate::support::lcd::{Lcd, Link};
use crate::support::led::Max7219;
use crate::support::{Bench, MS, Run, US, Wave};

/// Markup and quotes, in a form that can be a file name and a channel name.
pub const HOSTILE: &str = "<i>\"&'";

/// Checks a faulty capture with markup in its name, a channel, a part, the screen and an allowance.
pub fn hostile_bench(args: &[&str]) -> (Bench, Run) {
    let mut lcd = Lcd::ready(Link::FourBits);
    lcd.timing.width = 100;
    lcd.print(HOSTILE).wave.names[2] = format!("E{HOSTILE}");
    let name = format!("{HOSTILE}\u{1b}.vcd");
    let board = format!(
        "[parts.{HOSTILE:?}]\nchip = 'hd44780u'\nallow = {{ 'hd44780.enable-width' = {HOSTILE:?} }}\n\
         pins = {{ rs = 'RS', e = {:?}, d4 = 'DB4', d5 = 'DB5', d6 = 'DB6', d7 = 'DB7' }}",
        lcd.wave.names[2]
    );
    let bench = Bench::new().with(&name, lcd.vcd()).with("board.toml", board);
    let run = bench.run(&[&["check", &name, "--board", "board.toml", "--expect-text", "]]><i>"], args].concat());
    assert_eq!(run.status, 1, "{}", run.stderr);
    (bench, run)
}

fn read(bench: &Bench) -> String {
    std::fs::read_to_string(bench.path("report.html")).unwrap()
}

fn report(capture: impl AsRef<[u8]>, args: &[&str]) -> String {
    let bench = Bench::new().with("capture", capture);
    bench.check(&[&["capture", "--report", "report.html"], args].concat());
    read(&bench)
}

/// Asserts that the text of the page, without its markup, has all of `words`.
#[track_caller]
fn assert_reads(html: &str, words: &[&str]) {
    let body = html.split_once("<body>").unwrap().1;
    let pieces = body.split('<').map(|piece| piece.split_once('>').map_or(piece, |(_, text)| text));
    let text = pieces.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ").replace("&#39;", "'");
    for word in words {
        assert!(text.contains(word), "no {word:?} in {:.6000}", text);
    }
}

#[track_caller]
fn assert_links_lead_somewhere(html: &str) {
    for link in html.split("href=\"#").skip(1) {
        let anchor = link.split('"').next().unwrap();
        assert_eq!(html.matches(&format!("id=\"{anchor}\"")).count(), 1, "{anchor}");
    }
}

fn short_strobes() -> Lcd {
    let mut lcd = Lcd::ready(Link::FourBits);
    lcd.timing.width = 150;
    lcd.print("Hi");
    lcd
}

#[test]
fn a_broken_limit_has_its_row_its_waveform_and_its_fix() {
    let capture = short_strobes().vcd();
    let html = report(&capture, &[]);
    let digest: String = Sha256::digest(&capture).iter().map(|byte| format!("{byte:02x}")).collect();
    assert_reads(&html, &["fail capture", "The E pulse is too short", "Wait 1 us", &digest, "hd44780u at 5 V"]);
    assert_reads(&html, &["PWEH E high time ≥ 230 ns [1] 150 ns 2 us 2 us -80 ns", "limit 230 ns"]);
    assert_reads(&html, &["E rises E falls", "measured 150 ns limit 230 ns"]);
    assert_links_lead_somewhere(&html);
}

#[test]
fn an_undecided_limit_is_a_question_and_no_accusation() {
    let html = report(short_strobes().wave.wait(MS).sr(8_000_000, 0.3), &[]);
    assert_reads(
        &html,
        &["inconclusive capture", "Cannot tell whether the E pulse is too short", "± 125 ns", "may decide it"],
    );
    assert!(!html.contains("badge fail"));
}

#[test]
fn pins_that_change_in_one_write_have_no_uncertainty() {
    let mut lcd = Lcd::ready(Link::Pcf8574);
    lcd.hasty = true;
    let html = report(lcd.print("Hi").wave.wait(MS).sr(4_000_000, 0.3), &["--backpack", "pcf8574"]);
    assert_reads(&html, &["rs rises, e rises", "measured 0 ns limit 40 ns", "exact fail"]);
    assert_reads(&html, &["in the capture: SCL", "± 250 ns pass"]);
}

#[test]
fn an_allowed_breach_is_shown_with_its_reason() {
    let html = report(short_strobes().vcd(), &["--allow", "hd44780.enable-width"]);
    assert_reads(&html, &["pass capture", "allowed The E pulse is too short", "Allowed hd44780.enable-width on lcd"]);
    assert!(!html.contains("badge fail"));
}

#[test]
fn each_unmet_expectation_shows_its_diff() {
    let html = report(Lcd::ready(Link::FourBits).print("Hi").vcd(), &["--expect-text", "One", "--expect-text", "Two"]);
    let diffs: Vec<_> = html.split("<pre>").skip(1).map(|rest| rest.split("</pre>").next().unwrap()).collect();
    assert!(matches!(diffs[..], [one, two] if one.contains("One") && two.contains("Two")), "{diffs:?}");
}

#[test]
fn a_keypad_has_its_presses_on_the_overview_and_in_a_table() {
    let mut wave = Wave::new(["A", "B"]);
    wave.set("A", true).set("B", true).wait(100 * MS).set("B", false).wait(80 * MS).set("B", true).wait(100 * MS);
    let board = "[parts.panel]\nchip = 'buttons'\nkeys = ['up', 'down']\npins = { lines = ['A', 'B'] }";
    let bench = Bench::new().with("keys.vcd", wave.vcd()).with("board.toml", board);
    bench.check(&["keys.vcd", "--board", "board.toml", "--report", "report.html"]);
    assert_reads(
        &read(&bench),
        &["1 press panel, buttons down", "panel keys down", "down 100 ms 80 ms 0", "Left out nothing"],
    );
}

#[test]
fn the_same_input_gives_the_same_bytes_and_a_pipe_the_same_evidence() {
    let capture = short_strobes().vcd();
    let html = report(&capture, &[]);
    assert!(html == report(&capture, &[]));
    let bench = Bench::new();
    Run::of(bench.command().args(["check", "-", "--report", "report.html"]).write_stdin(capture));
    let evidence =
        |html: &str| html[html.find("class=\"reasons\"").unwrap()..html.find("<dt>File").unwrap()].to_owned();
    assert!(evidence(&read(&bench)) == evidence(&html));
}

#[test]
fn text_from_a_capture_stays_text() {
    let html = read(&hostile_bench(&["--report", "report.html"]).0);
    assert!(!html.contains("<i>") && !html.contains('\u{1b}'));
    assert!(html.contains("&#60;i&#62;") && html.contains("E&lt;i&gt;"));
}

#[test]
fn a_long_capture_keeps_a_late_finding_and_says_what_it_left_out() {
    let mut lcd = Lcd::ready(Link::EightBits);
    for _ in 0..100 {
        lcd.commands(&[0x80]).print([b'x'; 39]);
    }
    lcd.commands(&[0x80]).send(true, b'A').wait(5 * US).print("Q").print([b'y'; 30]);
    let html = report(lcd.vcd(), &[]);
    let flagged = html.lines().find(|line| line.contains("class=\"flagged fail\"")).unwrap();
    assert!(flagged.contains("&#39;Q&#39;"), "{flagged}");
    assert_reads(&html, &["transactions of lcd left out", "of 4040 transactions;"]);
    assert_links_lead_somewhere(&html);
}

#[test]
fn a_long_history_is_thinned_and_keeps_its_last_screen() {
    let mut wave = Wave::new(["a", "b", "c", "d", "e", "f", "g"]);
    let names = wave.names.clone();
    for step in 0..400 {
        wave.set_bits(&names, [0x3F, 0x06][step % 2]).wait(100 * MS);
    }
    // A long rest must not cost the screens before it their places.
    wave.set_bits(&names, 0x7F).wait(100_000_000 * MS);
    let html = report(wave.vcd(), &["--chip", "seven-segment", "--pin", "segments=a,b,c,d,e,f,g"]);
    assert!((150..=200).contains(&html.matches(" of 401</b>").count()));
    assert_reads(&html, &["100 of 401 at 9.9 s", "401 of 401 at 40 s", "of the 401 screens"]);
}

#[test]
fn many_captures_share_five_megabytes_and_the_failing_one_comes_first() {
    let sound = Lcd::ready(Link::EightBits).print("fine".repeat(300)).vcd();
    let bench = (0..50).fold(Bench::new(), |bench, n| bench.with(&format!("all/{n:02}.vcd"), &sound));
    let bench = bench.with("all/y.vcd", "$timescale").with("all/z.vcd", short_strobes().vcd());
    assert_eq!(bench.run(&["check", "all", "--report", "report.html"]).status, 2);
    let html = read(&bench);
    assert!((4_000_000..5_000_000).contains(&html.len()), "{}", html.len());
    assert_reads(&html, &["52 captures 1 failed, 1 could not be checked, 50 passed", "pass all/49.vcd", "fail z.vcd"]);
    assert_reads(&html, &["error y.vcd The capture could not be checked", "Left out, to keep the file under 5 MB"]);
    assert_links_lead_somewhere(&html);
}

#[test]
fn a_report_replaces_no_capture_and_leaves_no_draft() {
    let capture = short_strobes().vcd();
    let bench = Bench::new().with("a.vcd", &capture).with("b.vcd", &capture);
    bench.run(&["check", "a.vcd", "--report", "./a.vcd"]).assert_refused(&["is an input"]);
    bench.run(&["check", "--report", "a.vcd", "b.vcd"]).assert_refused(&["a.vcd", "not a report"]);
    bench.run(&["check", "a.vcd", "--report", "missing/report.html"]).assert_refused(&["cannot write"]);
    assert_eq!(std::fs::read_to_string(bench.path("a.vcd")).unwrap(), capture);
    assert_eq!(std::fs::read_dir(bench.path("")).unwrap().count(), 2);
}

#[test]
fn an_led_display_that_is_off_is_said_to_be() {
    let mut chip = Max7219::new();
    chip.init(1, 0).show("12345678").0.wait(100 * MS);
    let bench = Bench::new().with("on.vcd", chip.0.vcd()).with("off.vcd", chip.write(&[0x0C00]).0.wait(100 * MS).vcd());
    for command in ["check", "screen"] {
        bench.run(&[command, "off.vcd"]).assert_says(&["the display is off"]);
        assert!(!bench.run(&[command, "on.vcd"]).stdout.contains("is off"));
    }
}

#[test]
fn a_limit_of_zero_is_not_the_tightest_for_being_zero() {
    let html = report(Max7219::new().init(1, 0).show("12345678").0.wait(100 * MS).vcd(), &[]);
    assert_reads(&html, &["≥ 0 ns", "The tightest margin is"]);
    assert!(!html.contains("against a minimum of 0 ns"));
}

#[test]
fn presses_beyond_the_list_are_counted_and_plotted() {
    let mut wave = Wave::new(["K"]);
    for _ in 0..60_000 {
        wave.set("K", true).wait(50 * MS).set("K", false).wait(50 * MS);
    }
    let bench = Bench::new().with("keys.vcd", wave.set("K", true).wait(50 * MS).vcd());
    let run = bench.run(&["check", "keys.vcd", "--chip", "buttons", "--pin", "lines=K", "--report", "report.html"]);
    run.assert_says(&["60000 presses", "and 59940 more"]);
    let html = read(&bench);
    assert_reads(&html, &["60000 presses", "59800 key presses; busglass decode"]);
    assert!(html.contains("width=\"680\" height=\"4\""), "the lane of the keys spans the overview");
}

#[test]
fn the_transactions_before_a_finding_are_listed_across_a_pause() {
    let mut lcd = Lcd::ready(Link::EightBits);
    lcd.print([b'x'; 3100]).print("ABCDEFGH").wait(5000 * MS).timing.width = 100;
    lcd.print("!").timing.width = 2 * US;
    let html = report(lcd.print([b'y'; 30]).vcd(), &[]);
    assert!(('A'..='H').all(|letter| html.contains(&format!("&#39;{letter}&#39;"))));
}

#[test]
fn waveforms_beyond_the_fortieth_are_named_as_left_out() {
    let part = "chip = 'hd44780u'\npins = { rs = 'RS', e = 'E', d4 = 'DB4', d5 = 'DB5', d6 = 'DB6', d7 = 'DB7' }";
    let board: String = (0..42).map(|n| format!("[parts.lcd{n}]\n{part}\n")).collect();
    let bench = Bench::new().with("lcd.vcd", short_strobes().vcd()).with("board.toml", board);
    bench.check(&["lcd.vcd", "--board", "board.toml", "--report", "report.html"]);
    assert_reads(&read(&bench), &["2 waveforms beyond the first 40."]);
}

#[test]
fn the_supply_is_not_listed_among_the_options_that_set_takes() {
    let run = Bench::new().run(&["chips", "hd44780u"]);
    let (before, options) = run.stdout.split_once("Options").unwrap();
    assert!(before.contains("--supply") && !options.contains("supply:"), "{}", run.stdout);
}

//! The commands around `check`, expectations, and many captures at once.

use serde_json::Value;

use crate::support::lcd::{Lcd, Link};
use crate::support::{Bench, MS, Run, US, Wave, check, check_board};

/// "Booting" from about 8 ms, and "Ready" over "=1+1" from about 110 ms.
fn two_screens() -> String {
    Lcd::ready(Link::FourBits)
        .print("Booting")
        .wait(100 * MS)
        .commands(&[0x01])
        .print("Ready")
        .commands(&[0xC0])
        .print("=1+1")
        .wait(100 * MS)
        .vcd()
}

fn marginal() -> String {
    let mut lcd = Lcd::ready(Link::FourBits);
    lcd.timing.after_byte = 40 * US;
    lcd.print("ab").vcd()
}

fn bench() -> Bench {
    Bench::new().with("lcd.vcd", two_screens())
}

#[test]
fn screen_shows_the_end_a_moment_or_the_history() {
    let bench = bench();
    bench.run(&["screen", "lcd.vcd"]).assert_says(&["│Ready           │"]);
    bench.run(&["screen", "lcd.vcd", "--at", "50ms"]).assert_says(&["│Booting         │"]);
    bench.run(&["screen", "lcd.vcd", "--at", "7.7ms"]).assert_says(&["│Boo             │"]);
    bench.run(&["screen", "lcd.vcd", "--at", "5s"]).assert_refused(&["outside the capture"]);
    let history = bench.run(&["screen", "lcd.vcd", "--history"]).stdout;
    assert!(history.matches('┌').count() == 2 && history.find("Booting") < history.find("Ready"), "{history}");
}

#[test]
fn decode_lists_in_order_and_within_bounds_in_each_format() {
    let bench = bench();
    let lines = bench.run(&["decode", "lcd.vcd", "--format", "jsonl", "--from", "100ms", "--to", "200ms"]).stdout;
    let transactions: Vec<Value> = lines
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .filter(|line: &Value| line["kind"] != "screen")
        .collect();
    assert!(transactions.is_sorted_by_key(|transaction| transaction["time_ns"].as_i64()));
    assert_eq!((transactions.len(), &transactions[0]["text"]), (11, &Value::from("Clear")));
    bench
        .run(&["decode", "lcd.vcd", "--format", "csv"])
        .assert_says(&["time_ns,end_ns,part,kind,bytes,text", "lcd,data,0x3D,'=' at 0x40"]);
}

#[test]
fn info_chips_and_explain_answer() {
    let bench = bench();
    let info: Value = serde_json::from_str(&bench.run(&["info", "lcd.vcd", "--format", "json"]).stdout).unwrap();
    assert_eq!(
        (&info["sample_rate_hz"], &info["channels"][2]),
        (&Value::Null, &serde_json::json!({ "name": "E", "edges": 96 }))
    );
    bench.run(&["chips"]).assert_says(&["iz7066", "mjkdz"]);
    bench.run(&["chips", "iz7066"]).assert_says(&["39 us", "(borrowed): Samsung KS0066U", "size:"]);
    bench.run(&["explain", "busy"]).assert_says(&["hd44780.busy (fails)", "poll the busy flag"]);
}

#[test]
fn warnings_count_only_under_strict_and_not_once_allowed() {
    let statuses =
        [&[][..], &["--strict"], &["--strict", "--allow", "hd44780.busy"]].map(|args| check(marginal(), args).status);
    assert_eq!(statuses, [0, 1, 0]);
    let allowed = Bench::new()
        .with("lcd.vcd", marginal())
        .with("board.toml", "[allow]\n'hd44780.busy' = 'our modules run at 270 kHz'");
    allowed
        .run(&["check", "lcd.vcd", "--board", "board.toml"])
        .assert_says(&["allowed[hd44780.busy]", "reason: our modules run at 270 kHz"]);
}

#[test]
fn a_board_can_replace_or_tighten_limits() {
    let failing = |keys: &str| {
        check_board(two_screens(), &format!("[parts.lcd]\nchip = 'hd44780u'\n{keys}")).rules_with("fail").join(" ")
    };
    assert_eq!(failing("margin = '40 %'"), "");
    assert_eq!(failing("margin = '60 %'"), "hd44780.busy");
    assert_eq!(failing("limits = { enable-width = '2.5 us' }"), "hd44780.enable-width");
}

#[test]
fn an_unmet_expectation_fails_with_a_diff() {
    assert_eq!(check(two_screens(), &["--expect-text", r"Ready\n=1"]).status, 0);
    let unmet = bench().run(&["check", "lcd.vcd", "--expect-text", "Reedy"]);
    unmet.assert_says(&[
        "error[expect.text]",
        "- expected |Reedy|\n    + shown    |Ready           |\n                  ^\n",
    ]);
    assert_eq!(unmet.status, 1);
    let by = |text: &str, time: &str| {
        check_board(two_screens(), &format!("[[expect]]\ntext = '{text}'\nby = '{time}'")).verdict().to_owned()
    };
    assert_eq!([by("Booting", "20 ms"), by("Ready", "20 ms"), by("Booting", "200 ms")], ["pass", "fail", "pass"]);
    let mut wave = Wave::new(["A", "B"]);
    wave.wait(50 * MS).pulse("B", 80 * MS).wait(50 * MS).pulse("A", 80 * MS).wait(50 * MS);
    let buttons = ["--chip", "buttons", "--pin", "lines=A,B", "--set", "active=high", "--expect-keys"];
    let unmet = |keys| {
        check(wave.vcd(), &[&buttons[..], &[keys, "--set", "keys=['up','down']"]].concat()).count("expect.keys", "fail")
    };
    assert_eq!([unmet("down,up"), unmet("up,down"), unmet("down")], [0, 1, 1]);
    bench().run(&["check", "lcd.vcd", "--expect-keys", "1"]).assert_refused(&["no input part"]);
}

#[test]
fn a_folder_is_checked_in_a_stable_order_and_a_bad_file_stops_nothing() {
    let bench = Bench::new().with("runs/b.vcd", "").with("runs/c.vcd", marginal()).with("runs/a.vcd", two_screens());
    let run = |threads: &str| {
        Run::of(bench.command().args(["check", "runs", "--format", "json"]).env("RAYON_NUM_THREADS", threads))
    };
    let (one, four) = (run("1"), run("4"));
    let json: Value = serde_json::from_str(&one.stdout).unwrap();
    let verdicts: Vec<_> =
        json["captures"].as_array().unwrap().iter().map(|capture| capture["verdict"].as_str().unwrap()).collect();
    assert_eq!((one.status, verdicts, &one.stdout), (2, vec!["pass", "error", "pass"], &four.stdout));
    bench.run(&["check", "runs"]).assert_says(&["3 captures: 2 pass, 1 error"]);
}

#[test]
fn mistakes_in_flags_and_board_files_are_placed_and_get_a_suggestion() {
    let bench = bench();
    let flags = |args: &[&str]| bench.run(&[&["check", "lcd.vcd"], args].concat());
    flags(&["--chip", "hd47780u"]).assert_refused(&["no chip `hd47780u`", "did you mean `hd44780u`"]);
    flags(&["--pin", "rss=RS"]).assert_refused(&["no pin `rss`", "did you mean `rs`"]);
    flags(&["--pin", "d4=DB44"]).assert_refused(&["lcd.vcd", "`DB44`", "did you mean `DB4`", "RS, RW, E"]);
    flags(&["--size", "16x3"]).assert_refused(&["`16x3`", "20x4"]);
    flags(&["--size", "40x4"]).assert_refused(&["`e2` is not wired"]);
    flags(&["--allow", "hd44780.bussy"]).assert_refused(&["did you mean `hd44780.busy`"]);
    flags(&["--backpack", "mjkdx"]).assert_refused(&["did you mean `mjkdz`"]);
    let board = |text: &str| {
        std::fs::write(bench.path("board.toml"), text).unwrap();
        flags(&["--board", "board.toml"])
    };
    board("[parts.lcd]\nchip = 'hd44780u'\nsuply = 3.3")
        .assert_refused(&["board.toml: line 3", "did you mean `supply`"]);
    board("[part.lcd]\nchip = 'hd44780u'").assert_refused(&["board.toml: line 1", "did you mean `parts`"]);
    board("[parts.lcd]\nchip = 'hd44780u'\nrom = 'a01'").assert_refused(&["board.toml", "`a01`", "a00"]);
    board("schema = 2").assert_refused(&["schema = 2", "update"]);
}

#[test]
fn names_cannot_steer_a_terminal_and_colour_needs_one() {
    let bench = Bench::new().with("a\x1b[2J.vcd", two_screens().replace(" RW ", " \x1b]0;x\x07 "));
    for command in ["check", "info", "init"] {
        let run = Run::of(bench.command().args([command, "a\x1b[2J.vcd"]).env("CLICOLOR_FORCE", "1"));
        assert!(run.status == 0 && !run.stdout.contains("\x1b[2J") && !run.stdout.contains("\x1b]"), "{run:?}");
    }
    assert!(!bench.run(&["check", "a\x1b[2J.vcd"]).stdout.contains('\x1b'));
}

#[cfg(target_os = "linux")]
#[test]
fn a_closed_pipe_ends_quietly_and_a_full_disk_does_not() {
    use std::process::{Command, Stdio};
    let bench = bench();
    let run = |command: &str, stdout: Stdio| {
        Command::new(env!("CARGO_BIN_EXE_busglass"))
            .arg(command)
            .arg(bench.path("lcd.vcd"))
            .stdout(stdout)
            .output()
            .unwrap()
    };
    for command in ["check", "decode"] {
        let closed = run(command, std::io::pipe().unwrap().1.into());
        assert!(closed.status.success() && closed.stderr.is_empty(), "{closed:?}");
        let full = run(command, std::fs::OpenOptions::new().write(true).open("/dev/full").unwrap().into());
        assert!(
            full.status.code() == Some(2) && String::from_utf8_lossy(&full.stderr).contains("cannot write"),
            "{full:?}"
        );
    }
}

#[cfg(unix)]
#[test]
fn a_board_file_that_comes_through_a_pipe_holds_for_every_capture() {
    let capture = Lcd::ready(Link::FourBits).print("Hello").vcd();
    let bench = Bench::new().with("a.vcd", &capture).with("b.vcd", &capture);
    let arguments = ["check", "a.vcd", "b.vcd", "--board", "/dev/stdin"];
    let run = Run::of(bench.command().args(arguments).write_stdin("[[expect]]\ntext = \"Goodbye\"\n"));
    run.assert_says(&["2 captures: 2 fail"]);
}

#[test]
fn spaces_on_cells_that_were_never_seen_prove_nothing() {
    let mut lcd = Lcd::ready(Link::FourBits);
    let ready = lcd.wave.now;
    lcd.commands(&[0x80]).print("Hi there").commands(&[0xC0]).print("ok");
    let late = lcd.wave.from(ready).vcd();
    assert_eq!(check(lcd.vcd(), &["--expect-text", "there  "]).verdict(), "pass");
    assert_eq!(check(&late, &["--expect-text", "Hi there"]).verdict(), "pass");
    assert_eq!(check(&late, &["--expect-text", "there  "]).rules_with("inconclusive"), ["expect.text"]);
    Bench::new().with("a.vcd", late).run(&["check", "a.vcd", "--expect-text", "\\n"]).assert_refused(&["empty"]);
}

#[test]
fn a_board_file_that_may_not_say_what_was_meant_gets_a_note() {
    let lcd = "[parts.lcd]\nchip = \"hd44780u\"\nmargin = 10\n";
    let capture = Lcd::ready(Link::FourBits).print("Hello").vcd();
    let bench = Bench::new().with("a.vcd", capture).with("empty.toml", "").with("margin.toml", lcd);
    bench.run(&["check", "a.vcd", "--board", "empty.toml"]).assert_says(&["the board file is empty"]);
    bench.run(&["check", "a.vcd", "--board", "margin.toml"]).assert_says(&["tightens the limits by 1000 %"]);
    bench.run(&["init", "a.vcd", "--board", "margin.toml"]).assert_says(&["copy the `margin`"]);
}

#[test]
fn the_screen_of_a_file_that_breaks_off_comes_with_a_warning() {
    let whole = Lcd::ready(Link::FourBits).print("Hello").vcd();
    let bench = Bench::new().with("cut.vcd", format!("{whole}1")).with("whole.vcd", whole);
    assert!(bench.run(&["screen", "cut.vcd"]).stderr.contains("warning: capture.truncated"));
    assert_eq!(bench.run(&["screen", "whole.vcd"]).stderr, "");
}

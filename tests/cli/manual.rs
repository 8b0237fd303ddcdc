//! Shell completions and man pages.

use crate::support::Bench;

#[test]
fn every_shell_completes_the_commands_and_their_flags() {
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        Bench::new().run(&["completions", shell]).assert_says(&["busglass", "decode", "expect-text"]);
    }
}

#[test]
fn there_is_a_man_page_for_the_program_and_for_each_command() {
    let bench = Bench::new();
    bench.run(&["man"]).assert_says(&[".TH busglass 1", "busglass\\-check(1)", "Exit status"]);
    assert_eq!(bench.run(&["man", "."]).status, 0);
    let page = std::fs::read_to_string(bench.path("busglass-check.1")).unwrap();
    assert!(page.contains("\\-\\-report") && bench.path("busglass.1").exists(), "{page}");
    bench.run(&["man", "missing"]).assert_refused(&["missing", "cannot write"]);
}

//! The manual against the product.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use busglass::{Outcome, Rule};

use crate::support::{Bench, Run, assert_generated, project};

fn files_in(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = entries.flat_map(|path| if path.is_dir() { files_in(&path, extension) } else { vec![path] });
    files.filter(|path| path.extension().is_some_and(|own| own == extension)).collect()
}

fn pages() -> Vec<(PathBuf, String)> {
    let paths = ["docs", "captures", "reports"].into_iter().flat_map(|folder| files_in(&project(folder), "md"));
    paths.chain([project("README.md")]).map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

#[test]
fn the_page_of_rules_is_their_own_explanations() {
    let mut page = "# Rules\n\nThis page is generated from `src/rules/`; `busglass explain RULE` prints the same. A timing rule counts once a strobe or\nclock edge, however many lines broke it.\n".to_owned();
    for rule in Rule::all() {
        assert!([rule.title, rule.meaning, rule.symptom, rule.fix].iter().all(|text| text.len() > 15), "{}", rule.id);
        let worst = if rule.worst == Outcome::Fail { "fails" } else { "warns" };
        write!(
            page,
            "\n## {}\n\n**{}** ({worst}). {}\n\n- Symptom: {}\n- Fix: {}\n",
            rule.id, rule.title, rule.meaning, rule.symptom, rule.fix
        )
        .unwrap();
    }
    assert_generated("docs/rules.md", page);
}

/// Each rule is triggered in the tests of its part; this keeps a new one from going without.
#[test]
fn every_rule_is_named_by_a_test() {
    let tests: String =
        files_in(&project("tests"), "rs").iter().map(|path| std::fs::read_to_string(path).unwrap()).collect();
    let untested: Vec<_> = Rule::all().map(|rule| rule.id).filter(|id| !tests.contains(id)).collect();
    assert!(untested.is_empty(), "{untested:?}");
}

#[test]
fn every_link_leads_somewhere() {
    for (path, text) in pages() {
        for target in
            text.split("](").skip(1).filter_map(|rest| rest.split(')').next()).filter(|target| !target.contains("://"))
        {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let file = if file.is_empty() { path.clone() } else { path.parent().unwrap().join(file) };
            let is_anchor = |line: &str| {
                line.starts_with('#')
                    && line.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-").replace([':', ',', '`'], "")
                        == anchor
            };
            let is_there =
                file.exists() && (anchor.is_empty() || std::fs::read_to_string(&file).unwrap().lines().any(is_anchor));
            assert!(is_there, "{}: {target}", path.display());
        }
    }
}

/// A block that opens with `$ busglass` shows lines that the command prints, in that order.
#[test]
fn the_output_in_the_manual_is_the_real_one() {
    let mut compared = 0;
    for (path, text) in pages() {
        for block in text.split("```").filter_map(|block| block.split_once('\n')?.1.strip_prefix("$ busglass ")) {
            let (command, shown) = block.split_once('\n').unwrap();
            let run = Run::of(Bench::new().command().current_dir(project("")).args(command.split(' ')));
            let mut printed = run.stdout.lines();
            for line in shown.lines().filter(|line| !matches!(line.trim(), "" | "...")) {
                assert!(
                    printed.any(|printed| printed == line),
                    "{}: `{command}` does not print\n{line}\nbut\n{}",
                    path.display(),
                    run.stdout
                );
            }
            compared += 1;
        }
    }
    assert!(compared >= 2);
}

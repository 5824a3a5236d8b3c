//! Runs the commands of each walk-through against the demo, and compares their output with the page.
//!
//! In a page's output, `…` stands for any text and `<word>` for one hash, the same wherever that word comes again.
//! White space is not compared, so that a page may wrap a long answer.

use std::collections::HashMap;
use std::path::Path;

use super::demo::Demo;
use super::*;

const USUAL_URL: &str = "http://127.0.0.1:8080";

/// Runs a line in `sh`, with the binary under test on the path.
pub fn shell(folder: &Path, url: &str, line: &str) -> CommandResult {
    let binary = Path::new(env!("CARGO_BIN_EXE_slashgate"));
    let path = format!("{}:{}", binary.parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut command = Command::new("sh");
    command.env_clear().envs([("PATH", &*path), ("SLASHGATE_URL", url)]).current_dir(folder);
    command.args(["-c", line]).output().unwrap().into()
}

/// Each command of the page's `console` blocks, with the output under it.
fn steps(page: &str) -> Vec<(&str, &str)> {
    let blocks = page.split("```console").skip(1).map(|rest| rest.split("```").next().unwrap());
    blocks
        .flat_map(|block| block.split("\n$ ").skip(1))
        .map(|step| step.split_once('\n').unwrap_or((step, "")))
        .collect()
}

type Hashes = HashMap<String, String>;

/// The hashes so far with those that `text` adds, if it fits the pattern.
fn fit(pattern: &str, text: &str, hashes: &Hashes) -> Option<Hashes> {
    let (literal, pattern) = pattern.split_at(pattern.find(['…', '<']).unwrap_or(pattern.len()));
    let text = text.strip_prefix(literal)?;
    if let Some(pattern) = pattern.strip_prefix('…') {
        return (0..=text.len()).find_map(|start| fit(pattern, text.get(start..)?, hashes));
    }
    let Some(end) = pattern.find('>') else { return text.is_empty().then(|| hashes.clone()) };
    let (hash, text) = text.split_at_checked(64).filter(|(hash, _)| hash.chars().all(|c| c.is_ascii_hexdigit()))?;
    let mut hashes = hashes.clone();
    let is_same = hashes.entry(pattern[..=end].into()).or_insert(hash.into()) == hash;
    fit(&pattern[end + 1..], text, &hashes).filter(|_| is_same)
}

fn follow(page: &str) {
    let workspace = Workspace::offline();
    let demo = Demo::start(&workspace);
    let page = page.replace(USUAL_URL, &demo.url);
    let steps = steps(&page);
    let mut hashes = Hashes::new();
    let mut last_code = 0;
    assert_eq!(steps.len(), page.matches("\n$ ").count());
    assert!(!steps.is_empty());
    let dense = |text: &str| text.split_whitespace().collect::<String>();
    for (command, expected) in steps {
        assert!(last_code == 0 || command == "echo $?", "the page hides a failure before: {command}");
        let command = hashes.iter().fold(command.to_owned(), |line, (word, hash)| line.replace(word, hash));
        let ran =
            shell(&workspace.path("slashgate-demo"), &demo.url, &format!("exec 2>&1; (exit {last_code}); {command}"));
        let fitted = fit(&dense(expected), &dense(&ran.out), &hashes);
        hashes = fitted.unwrap_or_else(|| panic!("$ {command}\nThe page says:\n{expected}\nIt printed:\n{}", ran.out));
        last_code = ran.code.unwrap();
    }
    assert_eq!(last_code, 0);
}

#[test]
fn the_reporters_walk_through_prints_what_it_says() {
    follow(include_str!("../../../docs/walkthroughs/reporter.md"));
}

#[test]
fn the_dashboard_authors_walk_through_prints_what_it_says() {
    follow(include_str!("../../../docs/walkthroughs/dashboard-author.md"));
}

#[test]
fn the_governance_walk_through_prints_what_it_says() {
    follow(include_str!("../../../docs/walkthroughs/governance.md"));
}

#[test]
fn output_that_departs_from_a_page_does_not_fit() {
    let a = "a".repeat(64);
    let b = "b".repeat(64);
    let fits = |text: String| fit("case<x>…of<x>.", &text, &Hashes::new()).is_some();
    assert!(fits(format!("case{a},oneof{a}.")));
    assert!(!fits(format!("case{a}of{b}.")) && !fits(format!("case{a}of{a}.more")) && !fits(format!("case{a}.")));
}

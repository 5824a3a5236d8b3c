//! The verifiable journal: its proofs, the audit, and export and import.

mod audit;
mod backup;
mod history;
mod proofs;
mod proxy;
mod tampering;

use std::path::Path;
use std::process::Output;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use tlog_tiles::{Hash, HashReader};

use crate::support::*;

fn text(portal: &Portal, path: &str) -> String {
    let answer = portal.call("GET", path, &[], &[]);
    assert_eq!(answer.status, 200, "{path}: {}", answer.text);
    answer.text
}

fn leaves(portal: &Portal) -> Vec<String> {
    let decode = |entry: &Value| String::from_utf8(STANDARD.decode(entry["leaf"].as_str().unwrap()).unwrap()).unwrap();
    portal.walk("/log/entries").iter().map(decode).collect()
}

/// The `seq` of the first entry of this type.
fn first(portal: &Portal, kind: &str) -> u64 {
    portal.walk("/events").iter().find(|event| event["type"] == kind).unwrap()["seq"].as_u64().unwrap()
}

fn run(folder: impl AsRef<Path>, arguments: &[&str]) -> Output {
    slashgate().current_dir(folder).args(arguments).output().unwrap()
}

/// Audits `url` with its state in `folder`, asserts the exit status, and returns the verdict.
#[track_caller]
fn audit(folder: impl AsRef<Path>, url: &str, flags: &[&str], status: i32) -> Value {
    let output = run(folder, &[&["audit", url, "--json"], flags].concat());
    assert_eq!(output.status.code(), Some(status), "{output:?}");
    serde_json::from_slice(&output.stdout).unwrap()
}

#[track_caller]
fn assert_says(verdict: &Value, words: &str) {
    assert!(verdict["detail"].as_str().unwrap().contains(words), "{verdict} does not say {words:?}");
}

/// Has the portal sign with the key that [`key`] derives from the name `log`.
fn with_key_file(setup: Setup) -> Portal {
    let mut portal = Portal::stopped(setup.flags(&["--log-key", "log.key"]));
    std::fs::write(portal.folder.path().join("log.key"), key("log").reveal() + "\r\n").unwrap();
    portal.restart();
    portal
}

/// A portal that has not been started on its database of format version 1.
fn of_format_1() -> Portal {
    let portal = Portal::stopped(Setup::default().validators(4, 10u128.pow(25)).flags(&["--log-key", "log.key"]));
    std::fs::write(portal.folder.path().join("log.key"), key("log").reveal()).unwrap();
    match postgres() {
        Some(_) => run_sql(&portal.database, include_str!("../format_1/postgres.sql")),
        None => run_sql(&format!("{}?mode=rwc", portal.database), include_str!("../format_1/sqlite.sql")),
    };
    portal
}

/// Changes the database behind the portal's back, as a dishonest operator could.
fn edit_database(portal: &Portal, sql: &str) {
    assert!(run_sql(&portal.database, sql) > 0);
}

/// The Merkle tree as `tlog_tiles` builds it.
struct Tree(Vec<Hash>);

impl Tree {
    fn of(leaves: &[String]) -> Self {
        let mut tree = Self(Vec::new());
        for (leaf, index) in leaves.iter().zip(0..) {
            let hashes = tlog_tiles::stored_hashes(index, leaf.as_bytes(), &tree).unwrap();
            tree.0.extend(hashes);
        }
        tree
    }

    fn root(&self, size: u64) -> Hash {
        tlog_tiles::tree_hash(size, self).unwrap()
    }
}

impl HashReader for Tree {
    fn read_hashes(&self, indexes: &[u64]) -> Result<Vec<Hash>, tlog_tiles::Error> {
        Ok(indexes.iter().map(|index| self.0[*index as usize]).collect())
    }
}

//! The flags for following a chain. The follower's own tests are in the crate, beside the simulated chain.

use crate::support::*;

/// The exit code and the message of a `serve` that does not start.
fn refused(flags: &[&str]) -> (Option<i32>, String) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("network.toml"), Setup::default().network_file()).unwrap();
    let mut command = slashgate();
    command.current_dir(&folder).args(["serve", "--listen", "127.0.0.1:0", "--sandbox-clock", &at(0)]);
    let output = command.args(flags).output().unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn a_flag_that_would_do_nothing_names_the_one_that_it_needs() {
    for (flags, needed) in [
        (&["--relay", "final"][..], "--follow URL"),
        (&["--observer-key", "observer.key"], "--follow URL"),
        (&["--follow", "http://127.0.0.1:0", "--downtime-run", "10"], "--observer-key FILE"),
        (&["--follow", "http://127.0.0.1:0", "--relay", "soon"], "final, at-once"),
    ] {
        let (code, message) = refused(flags);
        assert!(code == Some(2) && message.contains(needed), "{flags:?}: {code:?} {message}");
    }
}

#[test]
fn following_with_no_root_stops_the_start_and_hides_the_url() {
    let (code, message) = refused(&["--follow", "http://127.0.0.1:0/my-token"]);
    assert_ne!(code, Some(0));
    assert!(message.contains("trust_header") && !message.contains("my-token"), "{message}");
}

#[test]
fn a_portal_that_follows_nothing_has_no_chain_and_no_uptime() {
    let portal = Setup::default().start();
    for path in ["/chain", "/validators/v0/uptime"] {
        let answer = request("GET", &format!("{}{path}", portal.url), &[], &[]).unwrap();
        assert!(answer.status == 404 && answer.text.contains("--follow"), "{}", answer.text);
    }
}

//! The event stream, webhooks, notices, the callback, metrics and probes.

mod callback;
pub mod mock;
mod notices;
mod probes;
mod stream;
mod webhooks;

use crate::support::*;

/// Sends SIGTERM, and asserts a clean exit.
pub fn terminate(portal: &mut Portal) {
    let mut process = portal.process.take().unwrap();
    let kill = format!("kill -TERM {}", process.id());
    assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    assert!(process.wait().unwrap().success(), "{}", portal.log());
}

/// Every statement on this table fails while `meanwhile` runs.
pub fn without_table(portal: &Portal, table: &str, meanwhile: impl FnOnce()) {
    run_sql(&portal.database, &format!("ALTER TABLE {table} RENAME TO away"));
    meanwhile();
    run_sql(&portal.database, &format!("ALTER TABLE away RENAME TO {table}"));
}

/// The value of one series, named as `/metrics` prints it but for the prefix.
pub fn metric(portal: &Portal, series: &str) -> Option<f64> {
    let text = portal.call("GET", "/metrics", &[], &[]).text;
    text.lines().find_map(|line| line.strip_prefix(&format!("slashgate_{series} "))?.parse().ok())
}

/// A valid proof whose votes sign a padding field, so that its event is larger than `bytes`.
pub fn large_double_vote(sender: &str, round: u64, bytes: usize) -> Value {
    let padded = |root| {
        let mut vote = with(vote(sender, round, root), json!({"padding": "x".repeat(bytes / 2)}));
        vote.as_object_mut().unwrap().remove("signature");
        let signature = const_hex::encode(key(sender).sign(vote.to_string().as_bytes()));
        with(vote, json!({"signature": signature}))
    };
    proof(&padded("a"), &padded("b"))
}

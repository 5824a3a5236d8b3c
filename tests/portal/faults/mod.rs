//! What the portal survives: kills, a full disk, a lost database, floods, slow clients, and other processes.

mod crash;
mod database;
#[cfg(target_os = "linux")]
mod disk;
mod overload;
mod relay;
mod replicas;
mod stalls;

use crate::support::*;

/// Asserts that the journal has no gap, that each case opened once and settled at most once, and that `audit` passes.
#[track_caller]
fn assert_sound(portal: &Portal) {
    let events = portal.walk("/events?limit=1000");
    assert!(events.iter().zip(1..).all(|(event, seq)| event["seq"] == seq));
    for kind in ["case.frozen", "case.finalized"] {
        let of_kind = events.iter().filter(|event| event["type"] == kind);
        let hashes: Vec<_> = of_kind.map(|event| event["data"]["hash"].as_str().unwrap()).collect();
        assert_eq!(hashes.len(), std::collections::HashSet::<_>::from_iter(&hashes).len(), "{kind} twice");
    }
    let audit =
        slashgate().args(["audit", &portal.url, "--sample", "20"]).current_dir(&portal.folder).output().unwrap();
    assert!(audit.status.success(), "{audit:?}");
}

fn is_ready(portal: &Portal) -> bool {
    portal.call("GET", "/readyz", &[], &[]).status == 200
}

//! Scores, bans and the history.

use serde_json::json;

use super::fixtures::*;
use super::harness::Harness;

fn scores(harness: &mut Harness) -> (u32, u32) {
    let reputation = harness.validator("v0").reputation;
    (reputation.current.score, reputation.settled.score)
}

#[test]
fn a_score_falls_at_once_and_a_void_restores_what_the_other_cases_leave() {
    let mut harness = Harness::new();
    let critical = harness.accuse("v0", 0);
    assert_eq!(scores(&mut harness), (2000, 10_000));
    harness.go_to(EPOCH);
    let severe = harness.open(&statements("invalid_vertex", 0, &[("v0", invalid_vertex("a"))])).hash;
    harness.reduce(severe, 5000);
    harness.void(critical);
    assert_eq!(harness.validator("v0").reputation.current.ban_until, None);
    harness.go_to(2 * DAY);
    assert_eq!(scores(&mut harness), (7500, 7500));

    let rows = harness.history("v0");
    assert_eq!(
        rows.iter().map(|row| (row.epoch, row.reason.as_str(), row.delta, row.event_id)).collect::<Vec<_>>(),
        [
            (0, "band:critical|EQUIVOCATION_PROVEN", -8000, critical),
            (1, "band:severe|INVALID_VERTEX_PROVEN", -1000, severe),
            (1, "reduced", 500, severe),
            (1, "voided", 6000, critical),
        ]
    );
}

#[test]
fn a_case_with_no_band_leaves_no_history() {
    let mut harness = Harness::new();
    let hash = harness.run("report", report("bad_batch", "v0", 0, 0));
    harness.reduce(hash, 5000);
    harness.void(hash);
    assert_eq!((scores(&mut harness), harness.history("v0").len()), ((10_000, 10_000), 0));
}

#[test]
fn a_ban_runs_for_100_epochs_from_the_latest_acceptance() {
    let mut harness = Harness::new();
    harness.accuse("v0", 0);
    harness.go_to(2 * EPOCH);
    let later = harness.accuse("v0", 1);
    harness.reduce(later, 1);
    assert_eq!(harness.validator("v0").reputation.current.ban_until, Some(102));
    harness.void(later);
    for (time, is_banned) in [(100 * EPOCH - 1, true), (100 * EPOCH, false)] {
        harness.go_to(time);
        let epoch = harness.books().epoch();
        assert_eq!(harness.validator("v0").reputation.current.is_banned(epoch), is_banned);
    }
}

#[test]
fn the_settled_score_takes_cases_in_the_order_of_their_deadlines() {
    let mut harness =
        Harness::with(json!({"validators": [merged(registration("v0", 10_000), json!({"reputation": 11}))]}));
    harness.accuse("v0", 0);
    harness.run("set_policy", json!({"policy": {"escrow_seconds": 60, "bands": {"severe": 1500}}}));
    harness.open(&statements("invalid_vertex", 0, &[("v0", invalid_vertex("a"))]));
    assert_eq!(scores(&mut harness), (3, 11));
    harness.go_to(HOUR);
    assert_eq!(scores(&mut harness), (2, 10));
    harness.go_to(DAY);
    assert_eq!(scores(&mut harness), (2, 2));
}

//! The deadline, and what moves it.

use serde_json::json;

use super::fixtures::*;
use super::harness::Harness;
use crate::rules::Code;
use crate::rules::records::case::State;
use crate::rules::records::journal::SlashReceipt;
use crate::rules::transitions::time;
use crate::types::Digest;

fn pause(harness: &mut Harness, until: i64) {
    harness.run("pause", json!({"until": at(until), "reason": "an inquiry"}));
}

#[track_caller]
fn assert_settles_at(harness: &mut Harness, hash: Digest, deadline: i64) {
    harness.go_to(deadline - 1);
    assert_eq!(harness.case(hash).state(), State::Frozen);
    harness.go_to(deadline);
    assert_eq!(harness.case(hash).state(), State::Finalized);
}

#[test]
fn governance_can_act_until_the_millisecond_before_the_deadline() {
    let mut harness = Harness::new();
    let [saved, lost] = ["v0", "v1"].map(|id| harness.accuse(id, 0));
    harness.go_to(DAY - 1);
    harness.reduce(saved, 5000);
    harness.void(saved);
    assert_settles_at(&mut harness, lost, DAY);
    harness.refuses("void", json!({"evidence": [lost], "reason": ""}), Code::NotFrozen, "slashed_finalized");
    let reduce = json!({"evidence": [lost], "keep_bps": 1, "reason": ""});
    harness.refuses("reduce", reduce, Code::NotFrozen, "before its deadline");
    assert_eq!(["v0", "v1"].map(|id| harness.balances(id)), [(10_000, 0), (9000, 0)]);
}

#[test]
fn a_receipt_counts_what_other_cases_hold_frozen_as_remaining() {
    let mut harness = Harness::new();
    harness.accuse("v0", 0);
    harness.go_to(HOUR);
    harness.accuse("v0", 1);
    harness.go_to(DAY);
    let receipt: SlashReceipt = harness.last_event("case.finalized");
    assert_eq!((receipt.amount_slashed.0, receipt.remaining_stake.0), (1000, 9000));
    assert_eq!(harness.balances("v0"), (8000, 1000));
}

#[test]
fn a_pause_moves_earlier_deadlines_also_of_new_cases_and_never_back() {
    let mut harness = Harness::new();
    let before = harness.accuse("v0", 0);
    pause(&mut harness, 3 * DAY);
    pause(&mut harness, 2 * DAY);
    let during = harness.accuse("v1", 0);
    harness.go_to(2 * DAY + 1);
    let late = harness.accuse("v2", 0);
    assert_eq!(harness.slash(during).finalizes_at, at(3 * DAY));
    assert_settles_at(&mut harness, before, 3 * DAY);
    assert_settles_at(&mut harness, late, 3 * DAY + 1);
}

#[test]
fn a_pause_ends_in_the_future_and_within_seven_days() {
    let mut harness = Harness::new();
    let remedy = format!("after {} and no later than {}", at(0), at(7 * DAY));
    for until in [0, 7 * DAY + 1] {
        harness.refuses("pause", json!({"until": at(until), "reason": ""}), Code::InvalidAction, &remedy);
    }
    pause(&mut harness, 1);
    pause(&mut harness, 7 * DAY);
}

#[test]
fn a_pause_holds_a_case_that_has_no_escrow() {
    let mut harness = Harness::with(json!({"policy": {"preset": "flat"}}));
    pause(&mut harness, HOUR);
    let hashes = [0, 1].map(|round| harness.accuse("v0", round));
    assert_settles_at(&mut harness, hashes[1], HOUR);
    assert_eq!(hashes.map(|hash| harness.amount(hash)), [1000, 900]);
}

#[test]
fn a_gap_of_more_than_an_hour_moves_open_deadlines_by_all_of_it() {
    for (gap, deadline) in [(HOUR, DAY), (HOUR + 1, DAY + HOUR + 1), (9 * DAY, 10 * DAY)] {
        let mut harness = Harness::new();
        let hash = harness.accuse("v0", 0);
        time::resume(&mut harness.books(), at(gap)).unwrap();
        assert_settles_at(&mut harness, hash, deadline);
    }
}

#[test]
fn an_open_case_keeps_its_terms_when_the_policy_changes() {
    let mut harness = Harness::new();
    let old = harness.open(&named("watch", double_vote("v0", 0))).hash;
    harness.run("set_policy", json!({"policy": {"preset": "tombstone", "escrow_seconds": 60}}));
    assert_settles_at(&mut harness, old, DAY);
    assert_eq!((harness.amount(old), harness.slash(old).distribution().reporter.0), (1000, 200));
    let new = harness.accuse("v1", round(DAY));
    assert_settles_at(&mut harness, new, DAY + 60 * SECOND);
    assert_eq!(harness.amount(new), 500);
}

#[test]
fn a_deadline_on_a_boundary_counts_towards_that_election() {
    for (accepted_at, sits_in_epoch_8) in [(0, true), (1, false)] {
        let offence_policy = json!({"equivocation": {"jail": false}});
        let mut harness = Harness::with(json!({"policy": {"min_stake": 9000, "offences": offence_policy}}));
        harness.go_to(accepted_at);
        let [voided, _] = ["v0", "v1"].map(|id| harness.accuse(id, 0));
        harness.void(voided);
        // The deadline gives v1 back half of the 2,000 that is frozen.
        harness.go_to(10 * DAY);
        let sits = [7, 8, 9].map(|epoch| harness.committee(epoch).contains(&"v1".into()));
        assert_eq!(sits, [false, sits_in_epoch_8, true]);
    }
}

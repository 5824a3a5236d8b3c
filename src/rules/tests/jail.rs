//! Jail terms and strikes.

use serde_json::json;

use super::fixtures::*;
use super::harness::Harness;
use crate::rules::Code;
use crate::rules::records::jail::JailTerm;
use crate::types::Digest;

fn wealthy() -> Harness {
    Harness::with(json!({"validators": validators(4, 100_000), "position_ms": 1}))
}

fn offend_at(harness: &mut Harness, time: i64) -> Digest {
    harness.go_to(time);
    harness.accuse("v0", time as u64)
}

fn jail(harness: &mut Harness) -> (Option<JailTerm>, usize) {
    let jail = harness.validator("v0").jail;
    (jail.term(), jail.strikes())
}

#[track_caller]
fn unjail_at(harness: &mut Harness, end: i64) {
    harness.go_to(end - 1);
    harness.refuses("unjail", own("v0"), Code::JailNotOver, &format!("unjail from {}", at(end)));
    harness.go_to(end);
    harness.run("unjail", own("v0"));
}

#[test]
fn the_terms_are_a_day_then_a_week_then_for_good() {
    let mut harness = wealthy();
    offend_at(&mut harness, 0);
    unjail_at(&mut harness, DAY);
    assert_eq!((harness.balances("v0"), harness.books().ledger().treasury.0), ((89_990, 0), 3010));
    harness.refuses("unjail", own("v0"), Code::NotJailed, "not in jail");
    offend_at(&mut harness, 2 * DAY);
    unjail_at(&mut harness, 9 * DAY);
    offend_at(&mut harness, 900 * DAY);
    harness.go_to(999 * DAY);
    harness.refuses("unjail", own("v0"), Code::PermanentlyRemoved, "it may unbond");
    harness.run("unbond", own("v0"));
}

#[test]
fn a_second_jailing_is_longer_if_it_starts_within_30_days_of_the_first() {
    for (start, term) in [(30 * DAY, 7 * DAY), (30 * DAY + 1, DAY)] {
        let mut harness = wealthy();
        offend_at(&mut harness, 0);
        unjail_at(&mut harness, DAY);
        offend_at(&mut harness, start);
        assert_eq!(jail(&mut harness), (Some(JailTerm::Until(at(start + term))), 2));
    }
}

#[test]
fn one_incident_is_one_strike_however_its_proofs_trickle_in() {
    let mut harness = wealthy();
    offend_at(&mut harness, 0);
    offend_at(&mut harness, 2 * DAY);
    assert_eq!(jail(&mut harness), (Some(JailTerm::Until(at(DAY))), 1));
    harness.run("unjail", own("v0"));
    harness.accuse("v0", 2 * DAY as u64 - 1);
    assert_eq!(jail(&mut harness), (None, 1));
    harness.open(&statements("invalid_vertex", 2 * DAY as u64, &[("v0", invalid_vertex("a"))]));
    assert_eq!(jail(&mut harness).1, 2, "dated in the very millisecond of the unjail");
}

#[test]
fn a_jailing_is_lifted_with_the_last_of_its_cases() {
    let mut harness = wealthy();
    let [first, second] = [0, HOUR].map(|time| offend_at(&mut harness, time));
    harness.void(first);
    harness.reduce(second, 1);
    assert_eq!(jail(&mut harness), (Some(JailTerm::Until(at(DAY))), 1));
    harness.void(second);
    assert_eq!(jail(&mut harness), (None, 0));
}

#[test]
fn lifting_a_served_jailing_shortens_the_next() {
    let mut harness = wealthy();
    let first = offend_at(&mut harness, 0);
    harness.run("pause", json!({"until": at(7 * DAY), "reason": ""}));
    unjail_at(&mut harness, DAY);
    offend_at(&mut harness, 2 * DAY);
    assert_eq!(jail(&mut harness), (Some(JailTerm::Until(at(9 * DAY))), 2));
    harness.void(first);
    assert_eq!(jail(&mut harness), (Some(JailTerm::Until(at(3 * DAY))), 1));
}

#[test]
fn unjail_needs_the_minimum_after_the_fee_and_says_what_is_missing() {
    let mut harness = Harness::new();
    harness.accuse("v0", 0);
    harness.refuses("unjail", own("v0"), Code::JailNotOver, "unjail from");
    harness.go_to(DAY);
    harness.run("deposit", json!({"validator_id": "v0", "amount": 1009}));
    harness.refuses("unjail", own("v0"), Code::StakeBelowMinimum, "deposit 1 more");
    harness.run("deposit", json!({"validator_id": "v0", "amount": 1}));
    harness.run("unjail", own("v0"));
    assert_eq!(harness.balances("v0"), (10_000, 0));

    harness.accuse("v1", round(DAY));
    harness.run("unbond", own("v1"));
    harness.go_to(2 * DAY);
    harness.refuses("unjail", own("v1"), Code::StakeBelowMinimum, "it is unbonding and takes no deposit");
}

#[test]
fn under_tombstone_a_safety_case_makes_a_jailing_permanent_until_it_is_voided() {
    let mut harness = Harness::with(json!({"policy": {"preset": "tombstone"}}));
    harness.go_to(HOUR);
    harness.run("report", report("downtime", "v0", 1, 100));
    let hash = harness.accuse("v0", 0);
    assert_eq!(jail(&mut harness), (Some(JailTerm::Permanent), 1));
    harness.void(hash);
    assert_eq!(jail(&mut harness), (Some(JailTerm::Until(at(HOUR + DAY))), 1));
}

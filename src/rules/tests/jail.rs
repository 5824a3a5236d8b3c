//! The jail ladder.

use serde_json::json;

use super::court::Court;
use super::wire::*;
use crate::rules::Code;
use crate::rules::jail::Term;
use crate::types::Digest;

fn wealthy() -> Court {
    Court::with(json!({"validators": validators(4, 100_000), "position_ms": 1}))
}

fn offend_at(court: &mut Court, time: i64) -> Digest {
    court.go_to(time);
    court.accuse("v0", time as u64)
}

fn jail(court: &mut Court) -> (Option<Term>, usize) {
    let jail = court.validator("v0").jail;
    (jail.term(), jail.strikes())
}

#[track_caller]
fn unjail_at(court: &mut Court, end: i64) {
    court.go_to(end - 1);
    court.refuses("unjail", own("v0"), Code::JailNotOver, &format!("unjail from {}", at(end)));
    court.go_to(end);
    court.run("unjail", own("v0"));
}

#[test]
fn the_terms_are_a_day_then_a_week_then_for_good() {
    let mut court = wealthy();
    offend_at(&mut court, 0);
    unjail_at(&mut court, DAY);
    assert_eq!((court.balances("v0"), court.books().ledger().treasury.0), ((89_990, 0), 3010));
    court.refuses("unjail", own("v0"), Code::NotJailed, "not in jail");
    offend_at(&mut court, 2 * DAY);
    unjail_at(&mut court, 9 * DAY);
    offend_at(&mut court, 900 * DAY);
    court.go_to(999 * DAY);
    court.refuses("unjail", own("v0"), Code::PermanentlyRemoved, "it may unbond");
    court.run("unbond", own("v0"));
}

#[test]
fn a_second_jailing_is_longer_if_it_starts_within_30_days_of_the_first() {
    for (start, term) in [(30 * DAY, 7 * DAY), (30 * DAY + 1, DAY)] {
        let mut court = wealthy();
        offend_at(&mut court, 0);
        unjail_at(&mut court, DAY);
        offend_at(&mut court, start);
        assert_eq!(jail(&mut court), (Some(Term::Until(at(start + term))), 2));
    }
}

#[test]
fn one_incident_is_one_strike_however_its_proofs_trickle_in() {
    let mut court = wealthy();
    offend_at(&mut court, 0);
    offend_at(&mut court, 2 * DAY);
    assert_eq!(jail(&mut court), (Some(Term::Until(at(DAY))), 1));
    court.run("unjail", own("v0"));
    court.accuse("v0", 2 * DAY as u64 - 1);
    assert_eq!(jail(&mut court), (None, 1));
    court.open(&statements("invalid_vertex", 2 * DAY as u64, &[("v0", invalid_vertex("a"))]));
    assert_eq!(jail(&mut court).1, 2, "dated in the very millisecond of the unjail");
}

#[test]
fn a_jailing_is_lifted_with_the_last_of_its_cases() {
    let mut court = wealthy();
    let [first, second] = [0, HOUR].map(|time| offend_at(&mut court, time));
    court.void(first);
    court.reduce(second, 1);
    assert_eq!(jail(&mut court), (Some(Term::Until(at(DAY))), 1));
    court.void(second);
    assert_eq!(jail(&mut court), (None, 0));
}

#[test]
fn lifting_a_served_jailing_shortens_the_next() {
    let mut court = wealthy();
    let first = offend_at(&mut court, 0);
    court.run("pause", json!({"until": at(7 * DAY), "reason": ""}));
    unjail_at(&mut court, DAY);
    offend_at(&mut court, 2 * DAY);
    assert_eq!(jail(&mut court), (Some(Term::Until(at(9 * DAY))), 2));
    court.void(first);
    assert_eq!(jail(&mut court), (Some(Term::Until(at(3 * DAY))), 1));
}

#[test]
fn unjail_needs_the_minimum_after_the_fee_and_says_what_is_missing() {
    let mut court = Court::new();
    court.accuse("v0", 0);
    court.refuses("unjail", own("v0"), Code::JailNotOver, "unjail from");
    court.go_to(DAY);
    court.run("deposit", json!({"validator_id": "v0", "amount": 1009}));
    court.refuses("unjail", own("v0"), Code::StakeBelowMinimum, "deposit 1 more");
    court.run("deposit", json!({"validator_id": "v0", "amount": 1}));
    court.run("unjail", own("v0"));
    assert_eq!(court.balances("v0"), (10_000, 0));

    court.accuse("v1", round(DAY));
    court.run("unbond", own("v1"));
    court.go_to(2 * DAY);
    court.refuses("unjail", own("v1"), Code::StakeBelowMinimum, "it is unbonding and takes no deposit");
}

#[test]
fn under_tombstone_a_safety_case_makes_a_jailing_permanent_until_it_is_voided() {
    let mut court = Court::with(json!({"policy": {"preset": "tombstone"}}));
    court.go_to(HOUR);
    court.run("report", report("downtime", "v0", 1, 100));
    let hash = court.accuse("v0", 0);
    assert_eq!(jail(&mut court), (Some(Term::Permanent), 1));
    court.void(hash);
    assert_eq!(jail(&mut court), (Some(Term::Until(at(HOUR + DAY))), 1));
}

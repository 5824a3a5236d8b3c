//! Edge cases of evaluating evidence: wrong marks, forks, saturation, pardons and observers' reports.

use serde_json::json;

use super::fixtures::*;
use super::harness::Harness;
use crate::formats::fixtures::{key, native_proof};
use crate::formats::native::Statement;
use crate::rules::Code;
use crate::rules::records::case::{NotEnforced, State};
use crate::rules::records::jail::JailTerm;
use crate::rules::records::journal::CaseAmended;
use crate::rules::records::version::RulesVersion;
use crate::types::Position;

#[test]
fn a_newcomer_that_a_halt_acquitted_is_judged_again_once_a_mark_dates_the_halt() {
    let mut harness = Harness::new();
    harness.go_to(2 * HOUR);
    harness.run("register", json!({"validator": registration("new", 10_000)}));
    harness.go_to(2 * HOUR + 100 * SECOND);
    let proof = double_vote("new", 60);
    assert_eq!(harness.open(&proof).not_enforced(), Some(NotEnforced::BeforeRegistration));
    assert!(harness.submit(&proof).unwrap().is_duplicate);
    harness.run("mark", json!({"position": 10, "time": at(2 * HOUR)}));
    assert_eq!(harness.open(&proof).state(), State::Frozen);
}

#[test]
fn a_marks_pace_holds_until_it_is_dropped_or_a_later_mark_sets_another() {
    let mut harness = Harness::new();
    harness.go_to(HOUR);
    harness.refuses("mark", json!({"position": 1, "time": at(1), "position_ms": 0}), Code::InvalidAction, "at least 1");
    let mut pace_after = |kind, fields| {
        harness.run(kind, fields);
        harness.books().network().pace()
    };
    assert_eq!(pace_after("mark", json!({"position": 1, "time": at(1), "position_ms": 7})), 7);
    assert_eq!(pace_after("mark", json!({"position": 2, "time": at(2)})), 7);
    assert_eq!(pace_after("mark", json!({"position": 3, "time": at(3), "position_ms": "9"})), 9);
    assert_eq!(pace_after("drop_marks", json!({"from_position": 3})), 7);
    assert_eq!(pace_after("drop_marks", json!({"from_position": 1})), 1000);
}

fn two_roots_on(chain: &str) -> serde_json::Value {
    let sign = |root| Statement::sign(chain, &"v0".parse().unwrap(), Position(9), state_root(root), &key("v0"));
    native_proof("bad_state_root", &[&sign("a"), &sign("b")])
}

#[test]
fn a_slot_on_another_chain_is_another_offence_unless_its_votes_name_no_chain() {
    let mut harness = Harness::with(json!({"first_position": 2}));
    let first = harness.genesis.chain_id.to_string();
    harness.open(&two_roots_on(&first));
    harness.accuse("v1", 9);
    harness.refuses(
        "set_chain_id",
        json!({"new_chain_id": "next", "from_position": 2}),
        Code::OutOfOrder,
        "new portal",
    );
    harness.run("set_chain_id", json!({"new_chain_id": "next", "from_position": 5}));
    harness.open(&two_roots_on("next"));
    assert!(harness.submit(&votes_for("v1", 9, ["c", "d"])).unwrap().is_duplicate);
}

#[test]
fn an_offence_that_version_1_stored_after_a_fork_gets_no_second_case() {
    let mut harness = Harness::under(RulesVersion::FIRST, json!({}));
    harness.run("set_chain_id", json!({"new_chain_id": "next", "from_position": 5}));
    let mut proof = two_roots_on("next");
    harness.open(&proof);
    harness.reopen();
    proof["statements"].as_array_mut().unwrap().reverse();
    assert!(harness.submit(&proof).unwrap().is_duplicate);
}

#[test]
fn a_permanent_jail_is_not_escaped_by_an_unjail() {
    let mut harness = Harness::with(json!({"policy": {"preset": "tombstone"}}));
    harness.go_to(HOUR);
    harness.run("report", report("downtime", "v0", 0, 99));
    harness.go_to(2 * DAY);
    harness.run("unjail", own("v0"));
    harness.accuse("v0", 200);
    assert_eq!(harness.validator("v0").jail.term(), Some(JailTerm::Permanent));
}

#[test]
fn a_free_proof_is_saturated_unless_it_jails_or_adds_to_k() {
    let mut harness =
        Harness::with(json!({"validators": validators(4, 1), "policy": {"min_stake": 1, "saturation_cases": 1}}));
    harness.go_to(30 * DAY);
    harness.accuse("v0", 0);
    harness.refuses_proof(&double_vote("v0", 1), Code::Saturated, "take no stake");
    let jails = harness.accuse("v0", round(30 * DAY));
    assert!(harness.slash(jails).sentence.is_some());
    harness.refuses_proof(&double_vote("v0", round(30 * DAY) + 1), Code::Saturated, "take no stake");
    harness.accuse("v0", round(29 * DAY));
}

#[test]
fn a_pardon_excuses_just_the_rounds_that_it_covers() {
    let mut harness = Harness::new();
    harness.go_to(HOUR);
    let frozen = harness.run("report", report("downtime", "v0", 0, 199));
    harness.run("pardon", json!({"validators": null, "from_position": 20, "to_position": 189, "reason": ""}));
    let reduced: CaseAmended = harness.last_event("case.reduced");
    assert_eq!((reduced.amount.0, reduced.returned.0, harness.validator("v0").jail.strikes()), (150, 850, 1));

    let later = harness.run("report", report("share_withholding", "v1", 0, 199));
    assert_eq!((harness.amount(later), harness.validator("v1").jail.strikes()), (300, 0));
    let covered = harness.run("report", report("downtime", "v2", 20, 189));
    assert_eq!(harness.case(covered).not_enforced(), Some(NotEnforced::Pardoned));
    harness.go_to(2 * DAY);
    assert_eq!(harness.amount(frozen), 150);
}

#[test]
fn with_no_escrow_a_report_still_waits_a_day() {
    let mut harness = Harness::with(json!({"policy": {"preset": "flat"}}));
    harness.go_to(HOUR);
    let hash = harness.run("report", report("invalid_vertex", "v0", 1, 1));
    assert_eq!((harness.case(hash).state(), harness.slash(hash).finalizes_at), (State::Frozen, at(HOUR + DAY)));
}

#[test]
fn a_deadline_reads_a_validators_frozen_cases_once_however_many_fall_due() {
    let searches = |cases: u64| {
        let mut harness = Harness::with(json!({"policy": {"saturation_cases": 1000}}));
        let hashes: Vec<_> = (0..cases).map(|round| harness.accuse("v0", round)).collect();
        harness.reduce(hashes[1], 5000);
        harness.go_to(HOUR);
        harness.accuse("v0", cases);
        let before = harness.books().cases_found();
        harness.go_to(DAY);
        harness.books().cases_found() - before
    };
    assert_eq!([searches(10), searches(100)], [11, 101]);
}

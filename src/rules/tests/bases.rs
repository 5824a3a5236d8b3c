//! Which stake a penalty is a share of, when the offender picks the dates of its own proofs.

use serde_json::json;

use super::court::Court;
use super::wire::*;
use crate::rules::Code;
use crate::rules::journal::RulesVersion;

fn with_preset(preset: &str, stake: u128) -> Court {
    Court::with(json!({"validators": validators(4, stake), "policy": {"preset": preset}}))
}

#[test]
fn cases_that_count_together_are_reckoned_on_the_largest_base_in_either_order() {
    for rounds in [[0, round(DAY)], [round(DAY), 0]] {
        let mut court = with_preset("tombstone", 10);
        court.go_to(HOUR);
        court.deposit("v0", 999_990);
        court.go_to(DAY);
        rounds.into_iter().for_each(|round| drop(court.open(&double_vote("v0", round))));
        court.go_to(2 * DAY);
        assert_eq!(court.taken(), 50_000);
    }
}

#[test]
fn a_case_makes_up_for_one_that_version_1_settled_on_a_lower_base() {
    let settings = json!({"validators": validators(4, 1000), "policy": {"preset": "tombstone"}});
    let mut court = Court::under(RulesVersion::FIRST, settings);
    court.accuse("v0", 0);
    court.go_to(DAY);
    court.deposit("v0", 999_000);
    court.reopen();
    let real = court.accuse("v0", round(DAY));
    court.go_to(2 * DAY);
    assert_eq!((court.amount(real), court.taken()), (49_950, 50_000));
}

#[test]
fn a_case_makes_up_for_another_offence_of_its_epoch_but_not_for_what_a_reduction_forgave() {
    let mut court = Court::new();
    let first = court.accuse("v0", 0);
    court.reduce(first, 1000);
    court.go_to(HOUR);
    court.deposit("v0", 10_000);
    let roots = [("v0", state_root("a")), ("v0", state_root("b"))];
    let second = court.open(&statements("bad_state_root", round(HOUR), &roots)).hash;
    court.go_to(2 * DAY);
    assert_eq!([first, second].map(|hash| court.amount(hash)), [100, 3000]);
}

#[test]
fn the_deadline_reads_the_base_again_if_the_marks_have_moved_the_date() {
    let mut court = Court::new();
    court.go_to(HOUR);
    court.deposit("v0", 90_000);
    court.go_to(DAY);
    court.run("mark", json!({"position": round(9 * DAY), "time": at(SECOND)}));
    let hash = court.accuse("v0", round(DAY));
    assert_eq!(court.amount(hash), 1000);
    court.run("drop_marks", json!({"from_position": 1}));
    court.go_to(2 * DAY);
    assert_eq!((court.amount(hash), court.slash(hash).terms.base.0, court.case(hash).epoch), (10_000, 100_000, 0));
}

#[test]
fn a_slot_of_a_later_epoch_is_paid_on_the_stake_of_its_time_and_keeps_its_validator_in_jail() {
    let mut court = Court::new();
    court.accuse("v0", 0);
    court.go_to(DAY);
    let hash = court.accuse("v0", round(DAY + 2 * EPOCH));
    court.deposit("v0", 91_000);
    court.refuses("unjail", own("v0"), Code::JailNotOver, &at(DAY + 2 * EPOCH).to_string());
    court.go_to(2 * DAY + 2 * EPOCH - 1);
    assert_eq!(court.amount(hash), 900);
    court.go_to(2 * DAY + 2 * EPOCH);
    assert_eq!(court.amount(hash), 10_000);
}

#[test]
fn under_flat_a_slot_of_a_later_epoch_freezes_nothing_and_reads_the_stake_at_its_deadline() {
    let mut court = with_preset("flat", 10_000);
    let hash = court.accuse("v0", round(EPOCH));
    court.deposit("v0", 90_000);
    assert_eq!(court.balances("v0"), (100_000, 0));
    court.go_to(EPOCH);
    assert_eq!(court.amount(hash), 10_000);
}

#[test]
fn only_members_of_the_committee_count_towards_k() {
    let mut stakes = validators(4, 10_000);
    stakes.as_array_mut().unwrap().push(enrolment("dust", 1));
    let mut court = Court::with(json!({"validators": stakes}));
    let [member, _] = ["v0", "dust"].map(|id| court.accuse(id, 0));
    court.go_to(DAY);
    assert_eq!(court.amount(member), 1000);
}

#[test]
fn a_liveness_maximum_holds_when_the_rate_falls_within_the_epoch() {
    let mut court = Court::new();
    court.go_to(HOUR);
    court.run("report", report("downtime", "v0", 0, 199));
    court.run("set_policy", json!({"policy": {"offences": {"downtime": {"rate_bps": 1}}}}));
    court.run("report", report("downtime", "v0", 200, 999));
    court.go_to(2 * DAY);
    assert_eq!(court.taken(), 1000);
}

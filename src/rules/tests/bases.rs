//! Which stake a penalty is a share of, when the offender picks the dates of its own proofs.

use serde_json::json;

use super::fixtures::*;
use super::harness::Harness;
use crate::rules::Code;
use crate::rules::records::version::RulesVersion;

fn with_preset(preset: &str, stake: u128) -> Harness {
    Harness::with(json!({"validators": validators(4, stake), "policy": {"preset": preset}}))
}

#[test]
fn cases_that_count_together_are_computed_on_the_largest_base_in_either_order() {
    for rounds in [[0, round(DAY)], [round(DAY), 0]] {
        let mut harness = with_preset("tombstone", 10);
        harness.go_to(HOUR);
        harness.deposit("v0", 999_990);
        harness.go_to(DAY);
        rounds.into_iter().for_each(|round| drop(harness.open(&double_vote("v0", round))));
        harness.go_to(2 * DAY);
        assert_eq!(harness.taken(), 50_000);
    }
}

#[test]
fn a_case_makes_up_for_one_that_version_1_settled_on_a_lower_base() {
    let settings = json!({"validators": validators(4, 1000), "policy": {"preset": "tombstone"}});
    let mut harness = Harness::under(RulesVersion::FIRST, settings);
    harness.accuse("v0", 0);
    harness.go_to(DAY);
    harness.deposit("v0", 999_000);
    harness.reopen();
    let real = harness.accuse("v0", round(DAY));
    harness.go_to(2 * DAY);
    assert_eq!((harness.amount(real), harness.taken()), (49_950, 50_000));
}

#[test]
fn a_case_makes_up_for_another_offence_of_its_epoch_but_not_for_what_a_reduction_forgave() {
    let mut harness = Harness::new();
    let first = harness.accuse("v0", 0);
    harness.reduce(first, 1000);
    harness.go_to(HOUR);
    harness.deposit("v0", 10_000);
    let roots = [("v0", state_root("a")), ("v0", state_root("b"))];
    let second = harness.open(&statements("bad_state_root", round(HOUR), &roots)).hash;
    harness.go_to(2 * DAY);
    assert_eq!([first, second].map(|hash| harness.amount(hash)), [100, 3000]);
}

#[test]
fn the_deadline_reads_the_base_again_if_the_marks_have_moved_the_date() {
    let mut harness = Harness::new();
    harness.go_to(HOUR);
    harness.deposit("v0", 90_000);
    harness.go_to(DAY);
    harness.run("mark", json!({"position": round(9 * DAY), "time": at(SECOND)}));
    let hash = harness.accuse("v0", round(DAY));
    assert_eq!(harness.amount(hash), 1000);
    harness.run("drop_marks", json!({"from_position": 1}));
    harness.go_to(2 * DAY);
    assert_eq!(
        (harness.amount(hash), harness.slash(hash).terms.base.0, harness.case(hash).epoch),
        (10_000, 100_000, 0)
    );
}

#[test]
fn a_slot_of_a_later_epoch_is_paid_on_the_stake_of_its_time_and_keeps_its_validator_in_jail() {
    let mut harness = Harness::new();
    harness.accuse("v0", 0);
    harness.go_to(DAY);
    let hash = harness.accuse("v0", round(DAY + 2 * EPOCH));
    harness.deposit("v0", 91_000);
    harness.refuses("unjail", own("v0"), Code::JailNotOver, &at(DAY + 2 * EPOCH).to_string());
    harness.go_to(2 * DAY + 2 * EPOCH - 1);
    assert_eq!(harness.amount(hash), 900);
    harness.go_to(2 * DAY + 2 * EPOCH);
    assert_eq!(harness.amount(hash), 10_000);
}

#[test]
fn under_flat_a_slot_of_a_later_epoch_freezes_nothing_and_reads_the_stake_at_its_deadline() {
    let mut harness = with_preset("flat", 10_000);
    let hash = harness.accuse("v0", round(EPOCH));
    harness.deposit("v0", 90_000);
    assert_eq!(harness.balances("v0"), (100_000, 0));
    harness.go_to(EPOCH);
    assert_eq!(harness.amount(hash), 10_000);
}

#[test]
fn only_members_of_the_committee_count_towards_k() {
    let mut stakes = validators(4, 10_000);
    stakes.as_array_mut().unwrap().push(registration("dust", 1));
    let mut harness = Harness::with(json!({"validators": stakes}));
    let [member, _] = ["v0", "dust"].map(|id| harness.accuse(id, 0));
    harness.go_to(DAY);
    assert_eq!(harness.amount(member), 1000);
}

#[test]
fn a_liveness_maximum_holds_when_the_rate_falls_within_the_epoch() {
    let mut harness = Harness::new();
    harness.go_to(HOUR);
    harness.run("report", report("downtime", "v0", 0, 199));
    harness.run("set_policy", json!({"policy": {"offences": {"downtime": {"rate_bps": 1}}}}));
    harness.run("report", report("downtime", "v0", 200, 999));
    harness.go_to(2 * DAY);
    assert_eq!(harness.taken(), 1000);
}

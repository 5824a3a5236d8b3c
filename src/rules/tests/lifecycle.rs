//! A validator's life: joining, the committee, and leaving.

use serde_json::{Value, json};

use super::court::Court;
use super::wire::*;
use crate::rules::Code;
use crate::rules::committee::Committee;

fn pooled(id: &str, key: &str, stake: u128) -> Value {
    json!({"validator": merged(enrolment(id, stake), json!({"key": public(key), "operator": "pool"}))})
}

#[test]
fn a_registration_is_checked_for_its_values_id_key_stake_and_operator_in_that_order() {
    let mut court = Court::new();
    for id in ["p0", "p1", "p2"] {
        court.run("register", pooled(id, id, 10_000));
    }
    court.refuses("register", pooled("v0", "v0", 10u128.pow(30)), Code::InvalidAction, "there is room for");
    court.refuses("register", pooled("v0", "v0", 1), Code::IdInUse, "choose another");
    court.refuses("register", pooled("p3", "v0", 1), Code::KeyInUse, "the key of v0");
    court.refuses("register", pooled("p3", "p3", 9999), Code::StakeBelowMinimum, "add 1");
    court.refuses("register", pooled("p3", "secp", 10_000), Code::InvalidAction, "control_key: give an ed25519 key");

    court.run("unbond", own("p0"));
    court.go_to(30 * DAY);
    court.refuses("register", pooled("p3", "p3", 10_000), Code::OperatorCap, "one must withdraw first");
    court.run("withdraw", own("p0"));
    court.refuses("register", pooled("p0", "p3", 10_000), Code::IdInUse, "never used again");
    court.refuses("register", pooled("p3", "p0", 10_000), Code::KeyInUse, "never used");
    court.run("register", pooled("p3", "p3", 10_000));
}

#[test]
fn deposits_are_for_bonded_validators_and_stop_at_ten_to_the_thirtieth() {
    let mut court = Court::new();
    let deposit = |id, amount: u128| json!({"validator_id": id, "amount": amount.to_string()});
    let room = 10u128.pow(30) - 40_000;
    court.refuses("deposit", deposit("nobody", 0), Code::NotFound, "GET /validators");
    court.refuses("deposit", deposit("v0", 0), Code::InvalidAction, "at least 1");
    court.refuses("deposit", deposit("v0", room + 1), Code::InvalidAction, &format!("room for {room}"));
    court.refuses("deposit", deposit("v0", u128::MAX), Code::InvalidAction, "above 10^30");
    court.run("unbond", own("v1"));
    court.refuses("deposit", deposit("v1", 1), Code::NotBonded, "v1 is unbonding");
    court.run("deposit", deposit("v0", room));
    assert_eq!(court.balances("v0"), (room + 10_000, 0));
}

#[test]
fn stake_can_be_withdrawn_30_days_after_unbonding_and_only_once() {
    let mut court = Court::new();
    court.refuses("withdraw", own("v0"), Code::NotWithdrawable, "unbond, then wait 2592000 s");
    court.run("unbond", own("v0"));
    court.go_to(30 * DAY - 1);
    court.refuses("unbond", own("v0"), Code::NotBonded, "unbonding already");
    court.refuses("withdraw", own("v0"), Code::NotWithdrawable, &format!("withdraw from {}", at(30 * DAY)));
    court.go_to(30 * DAY);
    court.run("withdraw", own("v0"));
    assert_eq!((court.balances("v0"), court.books().ledger().withdrawn.0), ((0, 0), 10_000));
    court.refuses("withdraw", own("v0"), Code::NotWithdrawable, "withdrawn already");
}

#[test]
fn an_unbonding_validator_is_slashed_and_waits_for_its_cases() {
    let mut court = Court::new();
    court.run("unbond", own("v0"));
    court.go_to(30 * DAY - 1);
    court.accuse("v0", round(29 * DAY));
    court.refuses("withdraw", own("v0"), Code::NotWithdrawable, "still unbonding");
    court.go_to(31 * DAY - 2);
    court.refuses("withdraw", own("v0"), Code::CaseOpen, "once they have settled");
    court.go_to(31 * DAY - 1);
    court.run("withdraw", own("v0"));
    assert_eq!(court.books().ledger().withdrawn.0, 9000);
}

#[test]
fn the_committee_is_the_largest_free_stakes_with_ties_by_id_fixed_at_each_boundary() {
    let stakes = [("b", 20_000), ("a", 20_000), ("c", 20_000), ("rich", 90_000), ("poor", 9999)];
    let all = stakes.map(|(id, stake)| enrolment(id, stake));
    let mut court = Court::with(json!({"validators": all, "policy": {"committee_size": 3}}));
    court.accuse("rich", 0);
    court.go_to(EPOCH);
    court.run("unbond", own("a"));
    court.go_to(9 * EPOCH);
    assert_eq!(court.committee(0), ["a", "b", "rich"]);
    assert_eq!(court.committee(1), ["a", "b", "c"]);
    assert_eq!(court.committee(2), ["b", "c"]);
    assert_eq!(court.committee(9), ["b", "c"], "jail lasts until the unjail");
}

#[test]
fn idle_epochs_write_nothing() {
    let mut court = Court::with(json!({"policy": {"epoch_seconds": 1}}));
    let entries = court.books().head().seq;
    court.go_to(9000 * DAY);
    assert_eq!((court.books().head().seq, court.committee(9000 * 86_400).len()), (entries, 4));
}

#[test]
fn the_quorum_is_two_thirds_and_never_less_than_a_majority() {
    let of_size = |size| Committee { epoch: 0, members: vec!["v".parse().unwrap(); size] };
    let figures =
        [0, 1, 2, 3, 4, 6, 7, 128].map(of_size).map(|committee| (committee.fault_limit(), committee.quorum()));
    assert_eq!(figures, [(1, 1), (1, 1), (1, 2), (1, 2), (1, 3), (1, 4), (2, 5), (42, 85)]);
}

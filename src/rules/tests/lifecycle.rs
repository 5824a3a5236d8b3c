//! A validator's life: joining, the committee, and leaving.

use serde_json::{Value, json};

use super::fixtures::*;
use super::harness::Harness;
use crate::rules::Code;
use crate::rules::records::committee::Committee;

fn pooled(id: &str, key: &str, stake: u128) -> Value {
    json!({"validator": merged(registration(id, stake), json!({"key": public(key), "operator": "pool"}))})
}

#[test]
fn a_registration_is_checked_for_its_values_id_key_stake_and_operator_in_that_order() {
    let mut harness = Harness::new();
    for id in ["p0", "p1", "p2"] {
        harness.run("register", pooled(id, id, 10_000));
    }
    harness.refuses("register", pooled("v0", "v0", 10u128.pow(30)), Code::InvalidAction, "there is room for");
    harness.refuses("register", pooled("v0", "v0", 1), Code::IdInUse, "choose another");
    harness.refuses("register", pooled("p3", "v0", 1), Code::KeyInUse, "the key of v0");
    harness.refuses("register", pooled("p3", "p3", 9999), Code::StakeBelowMinimum, "add 1");
    harness.refuses("register", pooled("p3", "secp", 10_000), Code::InvalidAction, "control_key: give an ed25519 key");

    harness.run("unbond", own("p0"));
    harness.go_to(30 * DAY);
    harness.refuses("register", pooled("p3", "p3", 10_000), Code::OperatorCap, "one must withdraw first");
    harness.run("withdraw", own("p0"));
    harness.refuses("register", pooled("p0", "p3", 10_000), Code::IdInUse, "never used again");
    harness.refuses("register", pooled("p3", "p0", 10_000), Code::KeyInUse, "never used");
    harness.run("register", pooled("p3", "p3", 10_000));
}

#[test]
fn deposits_are_for_bonded_validators_and_stop_at_ten_to_the_thirtieth() {
    let mut harness = Harness::new();
    let deposit = |id, amount: u128| json!({"validator_id": id, "amount": amount.to_string()});
    let room = 10u128.pow(30) - 40_000;
    harness.refuses("deposit", deposit("nobody", 0), Code::NotFound, "GET /validators");
    harness.refuses("deposit", deposit("v0", 0), Code::InvalidAction, "at least 1");
    harness.refuses("deposit", deposit("v0", room + 1), Code::InvalidAction, &format!("room for {room}"));
    harness.refuses("deposit", deposit("v0", u128::MAX), Code::InvalidAction, "above 10^30");
    harness.run("unbond", own("v1"));
    harness.refuses("deposit", deposit("v1", 1), Code::NotBonded, "v1 is unbonding");
    harness.run("deposit", deposit("v0", room));
    assert_eq!(harness.balances("v0"), (room + 10_000, 0));
}

#[test]
fn stake_can_be_withdrawn_30_days_after_unbonding_and_only_once() {
    let mut harness = Harness::new();
    harness.refuses("withdraw", own("v0"), Code::NotWithdrawable, "unbond, then wait 2592000 s");
    harness.run("unbond", own("v0"));
    harness.go_to(30 * DAY - 1);
    harness.refuses("unbond", own("v0"), Code::NotBonded, "unbonding already");
    harness.refuses("withdraw", own("v0"), Code::NotWithdrawable, &format!("withdraw from {}", at(30 * DAY)));
    harness.go_to(30 * DAY);
    harness.run("withdraw", own("v0"));
    assert_eq!((harness.balances("v0"), harness.books().ledger().withdrawn.0), ((0, 0), 10_000));
    harness.refuses("withdraw", own("v0"), Code::NotWithdrawable, "withdrawn already");
}

#[test]
fn an_unbonding_validator_is_slashed_and_waits_for_its_cases() {
    let mut harness = Harness::new();
    harness.run("unbond", own("v0"));
    harness.go_to(30 * DAY - 1);
    harness.accuse("v0", round(29 * DAY));
    harness.refuses("withdraw", own("v0"), Code::NotWithdrawable, "still unbonding");
    harness.go_to(31 * DAY - 2);
    harness.refuses("withdraw", own("v0"), Code::CaseOpen, "once they have settled");
    harness.go_to(31 * DAY - 1);
    harness.run("withdraw", own("v0"));
    assert_eq!(harness.books().ledger().withdrawn.0, 9000);
}

#[test]
fn the_committee_is_the_largest_free_stakes_with_ties_by_id_fixed_at_each_boundary() {
    let stakes = [("b", 20_000), ("a", 20_000), ("c", 20_000), ("rich", 90_000), ("poor", 9999)];
    let all = stakes.map(|(id, stake)| registration(id, stake));
    let mut harness = Harness::with(json!({"validators": all, "policy": {"committee_size": 3}}));
    harness.accuse("rich", 0);
    harness.go_to(EPOCH);
    harness.run("unbond", own("a"));
    harness.go_to(9 * EPOCH);
    assert_eq!(harness.committee(0), ["a", "b", "rich"]);
    assert_eq!(harness.committee(1), ["a", "b", "c"]);
    assert_eq!(harness.committee(2), ["b", "c"]);
    assert_eq!(harness.committee(9), ["b", "c"], "jail lasts until the unjail");
}

#[test]
fn idle_epochs_write_nothing() {
    let mut harness = Harness::with(json!({"policy": {"epoch_seconds": 1}}));
    let entries = harness.books().head().seq;
    harness.go_to(9000 * DAY);
    assert_eq!((harness.books().head().seq, harness.committee(9000 * 86_400).len()), (entries, 4));
}

#[test]
fn the_quorum_is_two_thirds_and_never_less_than_a_majority() {
    let of_size = |size| Committee { epoch: 0, members: vec!["v".parse().unwrap(); size] };
    let figures =
        [0, 1, 2, 3, 4, 6, 7, 128].map(of_size).map(|committee| (committee.fault_limit(), committee.quorum()));
    assert_eq!(figures, [(1, 1), (1, 1), (1, 2), (1, 2), (1, 3), (1, 4), (2, 5), (42, 85)]);
}

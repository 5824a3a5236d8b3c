//! What governance's actions do, and why they are refused.

use serde_json::{Value, json};

use super::fixtures::*;
use super::harness::Harness;
use crate::rules::Code;
use crate::rules::records::case::{NotEnforced, State};
use crate::types::Digest;

#[test]
fn several_cases_are_voided_all_or_none() {
    let mut harness = Harness::new();
    let [a, b, gone] = ["v0", "v1", "v2"].map(|id| harness.accuse(id, 0));
    harness.void(gone);
    let void = |hashes: &[Digest]| json!({"evidence": hashes, "reason": ""});
    harness.refuses("void", void(&[]), Code::InvalidAction, "at least one case");
    harness.refuses("void", void(&[a, Digest::of("none")]), Code::NotFound, "GET /evidence");
    harness.refuses("void", void(&[a, gone]), Code::NotFrozen, "leave it out");
    harness.run("void", void(&[b, a, b]));
    assert_eq!((harness.books().ledger().staked.0, harness.amount(a), harness.amount(b)), (40_000, 0, 0));
}

#[test]
fn a_reduction_returns_the_difference_at_once_and_only_goes_down() {
    let mut harness = Harness::new();
    let hash = harness.accuse("v0", 0);
    let to = |keep_bps: u32| json!({"evidence": [hash, hash], "keep_bps": keep_bps, "reason": ""});
    harness.refuses("reduce", to(0), Code::InvalidAction, "to keep nothing, void");
    harness.refuses("reduce", to(10_001), Code::InvalidAction, "from 1 to 9999");
    harness.refuses("reduce", to(10_000), Code::NotAReduction, "give less");
    harness.run("reduce", to(5000));
    harness.refuses("reduce", to(5000), Code::NotAReduction, "is at 5000");
    harness.run("reduce", to(4999));
    assert_eq!(harness.balances("v0"), (9501, 499));
}

#[test]
fn a_reduced_case_keeps_its_share_of_the_second_assessment() {
    let mut harness = Harness::new();
    let hash = harness.accuse("v0", 0);
    harness.accuse("v1", 0);
    harness.reduce(hash, 7500);
    assert_eq!(harness.amount(hash), 750);
    harness.go_to(DAY);
    assert_eq!(harness.amount(hash), 1500);
}

fn pardon(validators: Value, from: u64, to: u64) -> Value {
    json!({"validators": validators, "from_position": from, "to_position": to, "reason": "a client bug"})
}

#[test]
fn a_pardon_voids_frozen_cases_in_its_range_and_records_later_evidence() {
    let mut harness = Harness::new();
    let settled = harness.accuse("v0", 12);
    harness.go_to(DAY);
    let frozen =
        [("v0", 9), ("v0", 10), ("v0", 20), ("v0", 21), ("v1", 10)].map(|(id, round)| harness.accuse(id, round));
    harness.refuses("pardon", pardon(json!([]), 20, 10), Code::InvalidAction, "at most to_position");
    harness.refuses("pardon", pardon(json!([]), 10, 20), Code::InvalidAction, "null for all");
    harness.refuses("pardon", pardon(json!(["v0", "nobody"]), 10, 20), Code::NotFound, "nobody");
    harness.run("pardon", pardon(json!(["v0"]), 10, 20));
    assert_eq!(frozen.map(|hash| harness.case(hash).state() == State::Voided), [false, true, true, false, false]);
    assert_eq!(harness.case(settled).state(), State::Finalized);
    assert_eq!(harness.open(&double_vote("v0", 11)).not_enforced(), Some(NotEnforced::Pardoned));
    assert_eq!(harness.open(&double_vote("v1", 11)).not_enforced(), None);
}

#[test]
fn a_key_signs_from_its_position_on_and_is_never_used_again() {
    let mut harness = Harness::new();
    let rotate = |id, key, from: u64| json!({"validator_id": id, "key": public(key), "from_position": from});
    harness.run("rotate_key", rotate("v0", "next", 10));
    harness.refuses("rotate_key", rotate("nobody", "v0", 10), Code::NotFound, "nobody");
    harness.refuses("rotate_key", rotate("v0", "v0", 10), Code::KeyInUse, "is or was the key of v0");
    harness.refuses("rotate_key", rotate("v0", "third", 10), Code::OutOfOrder, "from 10, so give a later one");
    harness.refuses_proof(&double_vote("v0", 10), Code::SigAInvalid, "key for that position");
    harness.accuse("v0", 9);
}

#[test]
fn after_a_fork_statements_name_the_new_chain_and_actions_the_first() {
    let mut harness = Harness::new();
    let fork = json!({"new_chain_id": "test-2", "from_position": 10});
    harness.run("set_chain_id", fork.clone());
    harness.refuses("set_chain_id", fork, Code::OutOfOrder, "from 10, so give a later one");
    let old_branch = |round| statements("invalid_vertex", round, &[("v0", invalid_vertex("a"))]);
    harness.refuses_proof(&old_branch(10), Code::WrongChain, "test-2");
    let hash = harness.open(&old_branch(9)).hash;
    harness.void(hash);
}

#[test]
fn a_policy_change_keeps_the_other_settings_unless_it_names_a_preset() {
    let mut harness = Harness::with(json!({"policy": {"epoch_seconds": 60, "ban_epochs": 7}}));
    let set = |policy: Value| json!({"policy": policy});
    harness.refuses("set_policy", set(json!({"epoch_seconds": 60})), Code::InvalidAction, "leave it out");
    harness.refuses("set_policy", set(json!({"jail_seconds": 1})), Code::InvalidAction, "body.policy.lead_seconds");
    harness.refuses("set_policy", set(json!({"escrow": 1})), Code::InvalidAction, "unknown field `escrow`");
    harness.run("set_policy", set(json!({"committee_size": 1})));
    harness.go_to(60 * SECOND);
    assert_eq!((harness.books().policy().ban_epochs, harness.committee(1)), (7, vec!["v0".into()]));
    harness.run("set_policy", set(json!({"preset": "flat", "unjail_fee": 1})));
    let policy = harness.books().policy().clone();
    assert_eq!((policy.epoch_seconds, policy.ban_epochs, policy.escrow_seconds, policy.unjail_fee.0), (60, 100, 0, 1));
}

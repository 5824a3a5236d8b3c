//! Who may act, and when an action runs.

use serde_json::{Value, json};

use super::fixtures::*;
use super::harness::Harness;
use crate::rules::Code;
use crate::rules::records::action::{ActionBody, SignedAction};

/// Whether the action has run after these signatures.
#[track_caller]
fn approve(harness: &mut Harness, body: &Value, signers: &[&str]) -> bool {
    harness.send(&sign(body, signers)).unwrap().executed.is_some()
}

fn pause() -> Value {
    body("pause", 0, json!({"until": at(DAY), "reason": ""}))
}

fn set_governance(threshold: usize, members: &[&str]) -> Value {
    let members: Vec<_> = members.iter().map(|name| public(name)).collect();
    body("set_governance", 0, json!({"threshold": threshold, "members": members}))
}

#[test]
fn an_action_is_checked_for_chain_signatures_signers_expiry_and_then_its_fields() {
    let mut harness = Harness::new();
    let dead = merged(pause(), json!({"expires_at": at(0), "until": at(0)}));
    let forged = |body: &Value| {
        let signatures = sign(&pause(), &["stranger"]).signatures().to_vec();
        SignedAction::new(ActionBody::parse(&body.to_string()).unwrap(), signatures).unwrap()
    };
    let elsewhere = merged(dead.clone(), json!({"chain_id": "other"}));
    harness.refuses_request(&forged(&elsewhere), Code::WrongChain, "takes actions for \"test-1\"");
    let for_sandbox = merged(dead.clone(), json!({"sandbox": true}));
    harness.refuses_request(&forged(&for_sandbox), Code::WrongChain, "sign a body without it");
    harness.refuses_request(&forged(&dead), Code::BadSignature, "canonical JSON");
    harness.refuses_request(&sign(&dead, &[]), Code::NotAuthorized, "add the signature");
    harness.refuses_request(&sign(&dead, &["g0", "g1", "stranger"]), Code::NotAuthorized, "leave it out");
    harness.refuses_request(&sign(&dead, &["g0"]), Code::ActionExpired, "sign a new action");
    harness.refuses_request(
        &sign(&merged(pause(), json!({"until": at(0)})), &["g0"]),
        Code::InvalidAction,
        "body.until",
    );
}

#[test]
fn each_role_has_a_say_only_in_its_own_actions() {
    let mut harness = Harness::new();
    let deposit = body("deposit", 0, json!({"validator_id": "v0", "amount": 1}));
    for (body, outsiders, role) in [
        (pause(), ["o0", "v0"], "a member of governance"),
        (deposit, ["g0", "v0"], "an observer"),
        (body("unbond", 0, own("v0")), ["g0", "v1"], "the validator's control key"),
    ] {
        outsiders.iter().for_each(|name| harness.refuses_request(&sign(&body, &[name]), Code::NotAuthorized, role));
    }
}

#[test]
fn approvals_count_by_distinct_members_and_an_id_runs_once() {
    let mut harness = Harness::new();
    assert!(!approve(&mut harness, &pause(), &["g0", "g0"]));
    let entries = harness.books().head().seq;
    assert!(!approve(&mut harness, &pause(), &["g0"]));
    assert_eq!(harness.books().head().seq, entries);
    assert!(approve(&mut harness, &pause(), &["g2"]));

    let deposit = body("deposit", 0, json!({"validator_id": "v0", "amount": 1, "expires_at": at(1)}));
    assert!(approve(&mut harness, &deposit, &["o0"]));
    harness.go_to(DAY);
    assert!(approve(&mut harness, &deposit, &["o0"]), "a repeat learns that it ran, also after its expiry");
    assert_eq!(harness.balances("v0"), (10_001, 0));
}

#[test]
fn an_action_is_dead_from_the_millisecond_of_its_expiry() {
    let mut harness = Harness::new();
    let [in_time, too_late] = ["a", "b"].map(|nonce| merged(pause(), json!({"nonce": nonce, "expires_at": at(HOUR)})));
    assert!(!approve(&mut harness, &in_time, &["g0"]) && !approve(&mut harness, &too_late, &["g0"]));
    harness.go_to(HOUR - 1);
    assert!(approve(&mut harness, &in_time, &["g1"]));
    harness.go_to(HOUR);
    harness.refuses_request(&sign(&too_late, &["g1"]), Code::ActionExpired, &format!("expired at {}", at(HOUR)));
}

#[test]
fn the_last_approval_runs_an_action_only_if_it_is_still_allowed() {
    let mut harness = Harness::new();
    let void = body("void", 0, json!({"evidence": [harness.accuse("v0", 0)], "reason": ""}));
    assert!(!approve(&mut harness, &void, &["g0"]));
    harness.go_to(DAY);
    harness.refuses_request(&sign(&void, &["g1"]), Code::NotFrozen, "slashed_finalized");
}

#[test]
fn new_governance_needs_both_thresholds_and_a_present_member_first() {
    let mut harness = Harness::new();
    harness.refuses_request(
        &sign(&set_governance(3, &["x", "y"]), &["g0"]),
        Code::InvalidAction,
        "from 1 to the number",
    );
    harness.refuses_request(&sign(&set_governance(1, &["x", "x"]), &["g0"]), Code::InvalidAction, "list it once");
    let handover = set_governance(2, &["x", "y"]);
    harness.refuses_request(&sign(&handover, &["x", "y"]), Code::NotAuthorized, "a present member must sign");
    assert!(!approve(&mut harness, &handover, &["g0", "g1"]));
    assert!(!approve(&mut harness, &handover, &["x"]));
    assert!(approve(&mut harness, &handover, &["y"]));
    assert!(approve(&mut harness, &handover, &["g0"]), "a removed member may repeat its own");
    harness.refuses_request(&sign(&pause(), &["g0"]), Code::NotAuthorized, "no say in pause");
}

#[test]
fn the_approval_of_a_removed_member_no_longer_counts() {
    let mut harness = Harness::new();
    assert!(!approve(&mut harness, &pause(), &["g0"]));
    assert!(approve(&mut harness, &set_governance(2, &["g1", "g2"]), &["g1", "g2"]));
    assert!(!approve(&mut harness, &pause(), &["g1"]));
    assert!(approve(&mut harness, &pause(), &["g2"]));
}

#[test]
fn replaced_observers_and_control_keys_lose_their_say() {
    let mut harness = Harness::new();
    harness.refuses(
        "set_observers",
        json!({"observers": [public("secp")]}),
        Code::InvalidAction,
        "give an ed25519 key",
    );
    harness.run("set_observers", json!({"observers": [public("o1")]}));
    harness.refuses("deposit", json!({"validator_id": "v0", "amount": 1}), Code::NotAuthorized, "an observer");

    let control_key = |name| json!({"validator_id": "v0", "key": public(name)});
    harness.refuses("set_control_key", control_key("secp"), Code::InvalidAction, "give an ed25519 key");
    harness.run("set_control_key", control_key("cold"));
    harness.refuses("unbond", own("v0"), Code::NotAuthorized, "control key");
    assert!(approve(&mut harness, &body("unbond", 0, own("v0")), &["cold"]));
}

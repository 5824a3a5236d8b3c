//! One case for each offence, and when evidence is refused or only recorded.

use serde_json::json;

use super::fixtures::*;
use super::harness::Harness;
use crate::formats::fixtures::{colibri_ballot, colibri_proof, colibri_vote, key, proposal};
use crate::rules::records::case::{NotEnforced, State};
use crate::rules::{Code, Refusal};
use crate::{Fault, FaultCode};

#[test]
fn every_fault_keeps_its_code_as_a_refusal() {
    for &code in FaultCode::ALL {
        let refusal = Refusal::from(Fault { code, detail: "why".into() });
        assert_eq!((refusal.code.as_str(), refusal.detail.as_str()), (code.as_str(), "why"));
    }
}

#[test]
fn the_first_fault_of_a_proof_is_the_answer_and_changes_nothing() {
    let mut harness = Harness::new();
    let far = round(2 * DAY);
    let vote = |signer: &str, sender, round, root| colibri_ballot(sender, round, root).sign(&key(signer)).unwrap();
    let a = colibri_vote("v0", far, "a");
    let b = colibri_vote("v0", far, "b");
    let forged = vote("v1", "v0", far, "a");
    let other_round = vote("v0", "v1", far + 1, "b");
    // Each row fixes the fault of the row before it, and keeps the later ones as far as it can.
    let mut refuses = |a, b, fields, code, words| {
        let wrong = json!({"round_id": 1, "evidence_hash": "00".repeat(32)});
        harness.refuses_proof(&merged(colibri_proof(a, b), merged(wrong, fields)), code, words);
    };
    refuses(&forged, &forged, json!({"attacker_id": "nobody"}), Code::UnknownValidator, "nobody");
    refuses(&forged, &forged, json!({}), Code::SigAInvalid, "signed_vote_a");
    refuses(&a, &forged, json!({}), Code::SigBInvalid, "signed_vote_b");
    let same_value = vote("v0", "v1", far + 1, "a");
    refuses(&a, &same_value, json!({}), Code::SameTuple, "two different ones");
    refuses(&a, &other_round, json!({}), Code::DifferentRoundOrLevel, "one slot");
    let other_sender = vote("v0", "v1", far, "b");
    refuses(&a, &other_sender, json!({}), Code::SenderMismatch, "the accused's own");
    refuses(&a, &b, json!({}), Code::RoundMismatch, "round_id");
    refuses(&a, &b, json!({"round_id": far}), Code::EvidenceHashMismatch, "evidence_hash");
    harness.refuses_proof(&colibri_proof(&a, &b), Code::TooEarly, "send it again from");
}

#[test]
fn a_bad_anchor_needs_a_quorum_of_distinct_members_of_its_own_epoch() {
    let mut harness = Harness::new();
    harness.run("register", json!({"validator": registration("new", 10_000)}));
    harness.go_to(EPOCH);
    harness.refuses_proof(&bad_anchor("v0", 0, &["v1", "v2", "v2"]), Code::NoQuorum, "until 3 do");
    harness.refuses_proof(&bad_anchor("v0", 0, &["v1", "v2", "new"]), Code::NoQuorum, "2 other members of epoch 0");
    harness.refuses_proof(&bad_anchor("v0", round(9 * DAY), &["v1"]), Code::NoQuorum, "GET /epochs/1");
    let hash = harness.open(&bad_anchor("v0", round(EPOCH), &["v1", "v2", "new"])).hash;
    assert_eq!(harness.amount(hash), 500);
}

#[test]
fn other_proofs_of_an_offence_are_duplicates_and_the_first_sixteen_become_aliases() {
    let mut harness = Harness::new();
    let first = harness.accuse("v0", 0);
    let others: Vec<_> = (0..17).map(|index| votes_for("v0", 0, [&index.to_string(), "a"])).collect();
    for proof in &others {
        let admitted = harness.submit(proof).unwrap();
        assert_eq!((admitted.is_duplicate, admitted.case.hash), (true, first));
    }
    harness.reopen();
    let hashes: Vec<_> = others.iter().map(|proof| harness.submission(proof).hash).collect();
    assert_eq!(harness.case(hashes[15]).aliases, hashes[..16]);
    harness.refuses("void", json!({"evidence": [hashes[16]], "reason": ""}), Code::NotFound, "no case has the hash");
    assert_eq!(harness.balances("v0"), (9000, 1000));
}

#[test]
fn an_offence_stays_a_duplicate_after_its_void() {
    let mut harness = Harness::new();
    let hash = harness.accuse("v0", 0);
    harness.void(hash);
    let admitted = harness.submit(&votes_for("v0", 0, ["b", "c"])).unwrap();
    assert_eq!((admitted.is_duplicate, admitted.case.state()), (true, State::Voided));
    assert_eq!(harness.balances("v0"), (10_000, 0));
}

#[test]
fn each_format_kind_and_slot_at_one_position_is_an_offence_of_its_own() {
    let mut harness = Harness::new();
    let pair = |a, b| statements("equivocation", 0, &[("v0", a), ("v0", b)]);
    harness.accuse("v0", 0);
    harness.open(&pair(proposal(0, "a"), proposal(0, "b")));
    harness.open(&pair(proposal(1, "a"), proposal(1, "b")));
    harness.open(&pair(vertex("a"), invalid_vertex("b")));
    harness.open(&statements("invalid_vertex", 0, &[("v0", invalid_vertex("b"))]));
    assert_eq!(harness.validator("v0").frozen_cases, 5);
}

#[test]
fn a_stored_hash_is_a_duplicate_unchecked_but_a_new_proof_must_pass() {
    let mut harness = Harness::new();
    harness.accuse("v0", 5);
    harness.run("rotate_key", json!({"validator_id": "v0", "key": public("next"), "from_position": 5}));
    assert!(harness.submit(&double_vote("v0", 5)).unwrap().is_duplicate);
    harness.refuses_proof(&votes_for("v0", 5, ["b", "a"]), Code::SigAInvalid, "key for that position");
    harness.accuse("v0", 4);
}

#[test]
fn the_first_reason_not_to_enforce_is_given() {
    let mut harness = Harness::with(json!({"first_position": 10, "position_ms": 1}));
    harness.go_to(100);
    harness.run("register", json!({"validator": registration("new", 10_000)}));
    harness.run("unbond", own("new"));
    harness.go_to(31 * DAY);
    harness.run("withdraw", own("new"));
    let now = 10 + 31 * DAY as u64;
    harness.run("pardon", json!({"validators": null, "from_position": 0, "to_position": now - 1, "reason": ""}));

    // Every later reason holds for each of these too.
    let mut reason = |id, position| {
        let fields = merged(report("bad_batch", id, position, position), json!({"active_count": 2}));
        let hash = harness.run("report", fields);
        harness.case(hash).not_enforced().unwrap()
    };
    assert_eq!(reason("v0", 9), NotEnforced::BeforeRegistration);
    assert_eq!(reason("new", 109), NotEnforced::BeforeRegistration);
    assert_eq!(reason("new", 110), NotEnforced::Expired);
    assert_eq!(reason("new", now - 1), NotEnforced::Pardoned);
    assert_eq!(reason("new", now), NotEnforced::Withdrawn);
    assert_eq!(reason("v0", now), NotEnforced::LivenessPaused);
    harness.run("register", json!({"validator": registration("newer", 10_000)}));
    let hash = harness.run("report", merged(report("bad_batch", "newer", now, now), json!({"active_count": 2})));
    assert_eq!(harness.case(hash).not_enforced(), Some(NotEnforced::NotInCommittee));
    assert_eq!(harness.books().ledger().frozen.0, 0);

    assert_eq!(harness.open(&double_vote("newer", now)).state(), State::Frozen, "safety needs no seat");
}

#[test]
fn after_64_cases_in_an_epoch_only_proofs_that_take_stake_get_in() {
    let mut harness = Harness::new();
    harness.go_to(EPOCH);
    for round in 0..64 {
        harness.accuse("v0", round);
    }
    let empty = double_vote("v0", 64);
    harness.refuses_proof(&empty, Code::Saturated, &format!("send it again from {}", at(2 * EPOCH)));
    assert!(harness.submit(&votes_for("v0", 63, ["b", "a"])).unwrap().is_duplicate);
    let costly = harness.accuse("v0", round(EPOCH));
    assert_eq!(harness.amount(costly), 1000);

    harness.go_to(2 * EPOCH - 1);
    harness.refuses_proof(&empty, Code::Saturated, "65 cases of v0");
    harness.go_to(2 * EPOCH);
    harness.open(&empty);
}

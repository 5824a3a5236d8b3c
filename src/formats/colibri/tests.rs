use serde_json::{Value, json};

use super::*;
use crate::formats::FaultCode as Code;
use crate::formats::fixtures::*;
use crate::types::{Digest, Offence, Position};

#[test]
fn signed_bytes_and_hash_are_the_canonical_json() {
    let a = colibri_vote("v0", 7, "a");
    let b = colibri_vote("v0", 7, "b");
    let unsigned = json!({"merkle_root": Digest::of("a"), "round_id": 7, "rule_version_hash": Digest::of("rules"),
                          "sender_id": "v0", "timestamp_logical": 1, "vote_type": "ACCEPT"});
    assert_eq!(a.signed_bytes(), unsigned.to_string().as_bytes());
    let signed = with(&unsigned, "/signature", const_hex::encode(key("v0").sign(a.signed_bytes())));
    assert_eq!(a.to_json(), signed.to_string());

    let found = parse_and_verify(&colibri_proof(&a, &b)).unwrap();
    assert_eq!(found.hash(), Digest::of(json!({"a": signed, "b": value(&b.to_json())}).to_string()));
    assert_eq!((found.offence(), found.validator().as_str()), (Offence::Equivocation, "v0"));
    assert_eq!((found.position(), found.slot()), (Position(7), "vote"));
}

#[test]
fn the_first_check_that_fails_is_the_answer() {
    let a = colibri_vote("v0", 7, "a");
    let by_v0 = |sender, round, root| value(&colibri_ballot(sender, round, root).sign(&key("v0")).unwrap().to_json());
    // Each row adds to the faults of those above it one that is checked earlier.
    let mut document = double_vote("v0");
    for (pointer, new, code, words) in [
        ("/evidence_hash", json!(Digest::of("other")), Code::EvidenceHashMismatch, "evidence_hash"),
        ("/round_id", json!(8), Code::RoundMismatch, "round_id is 8"),
        ("/signed_vote_b", by_v0("v1", 7, "b"), Code::SenderMismatch, "signed_vote_b"),
        ("/signed_vote_b", by_v0("v1", 8, "b"), Code::DifferentRoundOrLevel, "position 8"),
        ("/signed_vote_b", by_v0("v1", 8, "a"), Code::SameTuple, "same value"),
        ("/signed_vote_b/signature", json!(""), Code::SigBInvalid, "signed_vote_b"),
        ("/signed_vote_a", with(&value(&a.to_json()), "/timestamp_logical", 2), Code::SigAInvalid, "signed_vote_a"),
        ("/attacker_id", json!("stranger"), Code::UnknownValidator, "attacker_id \"stranger\""),
    ] {
        document = with(&document, pointer, new);
        assert_refused(&[(document.clone(), code, words)]);
        let stored = value(&parse(&document).unwrap().to_json());
        assert_eq!(parse_and_verify(&stored).unwrap_err().code, code);
        if code != Code::UnknownValidator {
            let alone = Proof::from_json(&document.to_string()).unwrap().verify(&key("v0").public());
            assert_eq!(alone.unwrap_err().code, code);
        }
    }
}

#[test]
fn each_broken_field_is_named() {
    let good = double_vote("v0");
    let broken = |pointer, new: Value, words| (with(&good, pointer, new), Code::Malformed, words);
    assert_refused(&[
        broken("/signed_vote_a", json!(1), "signed_vote_a: expected an object"),
        broken("/signed_vote_b", Value::Null, "signed_vote_b: this field is missing"),
        broken("/signed_vote_a/round_id", json!(-1), "signed_vote_a.round_id"),
        broken("/signed_vote_a/round_id", json!(1.5), "signed_vote_a.round_id"),
        broken("/signed_vote_a/round_id", json!(7.0e20), "signed_vote_a.round_id"),
        broken("/signed_vote_a/round_id", json!("+7"), "signed_vote_a.round_id"),
        broken("/signed_vote_a/round_id", json!("18446744073709551616"), "from 0 to 18446744073709551615"),
        broken("/signed_vote_b/merkle_root", json!("zz"), "signed_vote_b.merkle_root"),
        broken("/signed_vote_b/merkle_root", json!("abcd"), "expected 32 bytes"),
        broken("/signed_vote_b/signature", json!([256]), "signed_vote_b.signature[0]"),
        broken("/signed_vote_b/weight", json!(0.5), "signed_vote_b.weight"),
        broken("/submitter", json!("a\u{0}b"), r#"submitter: expected a name"#),
        broken("/msg_type", json!("VOTE"), "msg_type"),
    ]);
}

#[test]
fn every_spelling_of_a_field_gives_the_same_proof() {
    let good = double_vote("v0");
    let hex = good["signed_vote_a"]["merkle_root"].as_str().unwrap();
    let bytes = const_hex::decode(hex).unwrap();
    for (pointer, new) in [
        ("/signed_vote_a/merkle_root", json!(format!("0x{}", hex.to_uppercase()))),
        ("/signed_vote_a/merkle_root", json!(bytes)),
        ("/signed_vote_a/merkle_root", json!({"type": "Buffer", "data": bytes})),
        ("/signed_vote_a/round_id", json!("7")),
        ("/signed_vote_a/round_id", json!(7.0)),
        ("/signed_vote_b/timestamp_logical", json!("1")),
        ("/attacker_id", json!("v0")),
        ("/submitter", json!("watch-1")),
        ("/epoch", json!(9)),
        ("/comment", json!({"unsigned": 0.5})),
    ] {
        assert_eq!(
            parse_and_verify(&with(&good, pointer, new)).unwrap().json(),
            parse_and_verify(&good).unwrap().json(),
            "{pointer}"
        );
    }
}

#[test]
fn the_value_is_root_and_rules_and_nothing_else() {
    let a = colibri_vote("v0", 7, "a");
    let signer = key("v0");
    let other_rules = Ballot { rule_version_hash: Digest::of("other"), ..a.ballot().clone() };
    assert!(parse_and_verify(&colibri_proof(&a, &other_rules.sign(&signer).unwrap())).is_ok());

    let other_mind = Ballot { vote_type: VoteType::Reject, timestamp_logical: 9, ..a.ballot().clone() };
    let b = other_mind.sign_with(r#"{"note": 1}"#, &signer).unwrap();
    assert_refused(&[(colibri_proof(&a, &b), Code::SameTuple, "")]);
}

/// The vote of `v0` for the root "b", signed with `field` holding the JSON text `given`.
fn signed_with(field: &str, given: &str) -> String {
    let normal = value(str::from_utf8(colibri_vote("v0", 7, "b").signed_bytes()).unwrap());
    let unsigned = with(&normal, &format!("/{field}"), "@").to_string().replace("\"@\"", given);
    let signature = const_hex::encode(key("v0").sign(unsigned.as_bytes()));
    unsigned.replace(r#","timestamp_logical""#, &format!(r#","signature":"{signature}","timestamp_logical""#))
}

#[test]
fn no_value_of_a_field_that_decides_nothing_hides_a_double_vote() {
    use crate::formats::{Message as AnyMessage, Proof as AnyProof};
    let a = colibri_vote("v0", 7, "a").to_json();
    let values = [r#""accept""#, "-1", "18446744073709551616", "null", "1.5", "1.0", r#""1""#, r#""01""#, "[0.5]"];
    for (field, given) in values.iter().flat_map(|given| [("vote_type", given), ("timestamp_logical", given)]) {
        let b = signed_with(field, given);
        let hash = Digest::of(format!(r#"{{"a":{a},"b":{b}}}"#));
        let read = |more: &str| {
            AnyProof::parse(&format!(r#"{{"signed_vote_a":{a},"signed_vote_b":{b}{more}}}"#), FORMATS).unwrap()
        };
        let with_hash = read(&format!(r#","evidence_hash":"{hash}""#));
        assert_eq!(with_hash.hash(), hash, "{field}: {given}");
        let stored =
            |text: &str| AnyMessage::from_bytes(&AnyMessage::parse(text, FORMATS).unwrap().to_bytes()).unwrap();

        for proof in [with_hash, read(""), AnyProof::of_conflict(stored(&a), stored(&b)).unwrap()] {
            let found = proof.verify(&registry()).unwrap_or_else(|fault| panic!("{field}: {given}: {fault}"));
            assert!(found.json().contains(&b), "{field}: {given}");
            let replayed = AnyProof::parse(found.json(), FORMATS).unwrap();
            assert_eq!(replayed.hash(), proof.hash());
            assert_eq!(replayed.verify(&registry()).unwrap().json(), found.json());
        }
    }
    let altered = with(&double_vote("v0"), "/signed_vote_b/vote_type", "accept");
    assert_refused(&[(altered, Code::SigBInvalid, "")]);
}

#[test]
fn further_fields_are_signed_and_no_escape() {
    let further = r#"{"zone": "é\n", "block": {"z": 1, "a": [2]}, "msg_type": "VOTE", "kind": null}"#;
    let b = colibri_ballot("v0", 7, "b").sign_with(further, &key("v0")).unwrap();
    let proof = colibri_proof(&colibri_vote("v0", 7, "a"), &b);
    assert!(parse_and_verify(&proof).is_ok());
    assert_refused(&[(with(&proof, "/signed_vote_b/zone", "other"), Code::SigBInvalid, "")]);
}

#[test]
fn a_commit_never_passes_for_a_vote() {
    let fields = colibri_vote("v0", 7, "b");
    let commit = Message::commit(str::from_utf8(fields.signed_bytes()).unwrap(), &key("v0")).unwrap();
    let framed = with(&double_vote("v0"), "/signed_vote_b", value(&commit.to_json()));
    assert_refused(&[(framed, Code::Malformed, "a COMMIT message is not a vote")]);
}

#[test]
fn the_builder_refuses_what_is_no_conflict() {
    let build = |b| Proof::new(colibri_vote("v0", 7, "a"), b);
    assert_eq!(build(colibri_vote("v1", 7, "b")).unwrap_err().code, Code::SenderMismatch);
    assert_eq!(build(colibri_vote("v0", 8, "b")).unwrap_err().code, Code::DifferentRoundOrLevel);
    assert_eq!(build(colibri_vote("v0", 7, "a")).unwrap_err().code, Code::SameTuple);

    let proof = build(colibri_vote("v0", 7, "b")).unwrap().with_epoch(3).with_submitter("watch-1".parse().unwrap());
    assert_eq!(Proof::from_json(&proof.to_json()).unwrap(), proof);
    assert_eq!(parse(&value(&proof.to_json())).unwrap().reporter().unwrap().as_str(), "watch-1");
    assert!(colibri_ballot("secp", 7, "a").sign(&key("secp")).is_err());
}

#[test]
fn the_other_messages_sign_all_but_their_outer_signature() {
    let signer = key("v0");
    let fields = r#"{"sender_id": "v0", "salt": "0xAB"}"#;
    let vote = colibri_vote("v0", 7, "a");
    let messages = [
        Message::commit(fields, &signer),
        Message::reveal(vote.clone(), fields, &signer),
        Message::view_change(ViewChangeReason::Timeout, fields, &signer),
    ];
    for message in messages.map(Result::unwrap) {
        let mut json = value(&message.to_json());
        assert_eq!((&json["salt"], &json["msg_type"]), (&json!("0xAB"), &json!(message.msg_type())));
        assert_eq!(Message::from_json(&format!("{json:#}")).unwrap(), message);
        assert_eq!(message.hash(), Digest::of(json.to_string()));
        assert!(message.verify(&signer.public()));
        assert!(!Message::from_json(&with(&json, "/salt", "ab").to_string()).unwrap().verify(&signer.public()));

        let signature = json.as_object_mut().unwrap().remove("signature").unwrap();
        assert_eq!(signature, const_hex::encode(signer.sign(json.to_string().as_bytes())));
    }
    assert!(!Message::reveal(vote, fields, &key("v1")).unwrap().verify(&key("v1").public()));
    assert!(Message::from_json(r#"{"msg_type": "VIEW_CHANGE", "reason": "boredom", "signature": ""}"#).is_err());
}

#[test]
fn the_lamport_counter_passes_all_that_it_has_seen() {
    let mut counter = LamportCounter::new();
    assert_eq!(counter.tick(), 1);
    counter.observe(10);
    counter.observe(3);
    assert_eq!((counter.current(), counter.tick()), (10, 11));
    counter.observe(u64::MAX);
    assert_eq!(counter.tick(), u64::MAX);
}

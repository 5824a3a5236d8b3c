//! What holds for every format.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use serde_json::{Value, json};

use super::fixtures::*;
use super::*;
use crate::types::{Digest, Position};

/// Two conflicting messages of `signer` in each format.
fn conflicts(signer: &str) -> [[Message; 2]; 3] {
    [
        ["a", "b"].map(|root| colibri_vote(signer, 7, root).into()),
        ["a", ""].map(|block| cometbft_vote(signer, block).into()),
        ["a", "b"].map(|block| statement(signer, proposal(1, block)).into()),
    ]
}

#[test]
fn a_stored_message_and_a_new_one_make_a_proof_of_their_slot() {
    for [first, second] in conflicts("v0") {
        let stored = Message::from_bytes(&first.to_bytes()).unwrap();
        assert_eq!(stored, first);
        let [a, b] = [stored, second].map(|message| message.verify(&registry()).unwrap());
        assert_ne!(a.value(), b.value());
        let proof = Proof::of_conflict(a.message().clone(), b.into_message()).unwrap();
        let found = parse_and_verify(&value(&proof.to_json())).unwrap();
        assert_eq!((found.validator(), found.position(), found.slot()), (a.signer(), a.position(), a.slot()));
        assert_eq!((found.hash(), found.format(), Some(found.offence())), (proof.hash(), a.format(), a.offence()));
    }
    let [[colibri, _], [cometbft, _], _] = conflicts("v0");
    assert_eq!(Proof::of_conflict(colibri, cometbft).unwrap_err().code, FaultCode::NoOffence);
}

/// This runs on the list itself, so it also covers a format that has just been added.
#[test]
fn every_listed_format_finds_stores_and_proves_its_own_samples() {
    let [accused, witness] =
        ["v0", "v1"].map(|id| SampleSigner { chain_id: CHAIN.into(), id: id.parse().unwrap(), key: key(id) });
    let all: Vec<_> = Format::implemented().map(|(format, _)| format).collect();
    let keys = [&accused, &witness].map(|signer| (signer.id.clone(), vec![(Position(0), signer.key.public())]));
    let registry = Registry::new(all.clone(), vec![(Position(0), CHAIN.into())], keys);
    for (format, implementation) in Format::implemented() {
        let [first, second] = ["a", "b"].map(|value| {
            let body =
                format!(r#"{{"wrapper":[{}]}}"#, implementation.sample_vote(&accused, Position(7), value).unwrap());
            let message = vote_items(&body).unwrap()[0].message(&body, &all).unwrap().unwrap();
            let stored = message.to_bytes();
            assert_eq!(Message::from_bytes(&stored).unwrap(), message);
            assert!(!message.is_stored_in_over(stored.len()));
            assert_eq!(message.is_stored_in_over(stored.len() - 1), message.0.get().stored_len().is_some());
            message
        });
        let found = Proof::of_conflict(first, second).unwrap().verify(&registry).unwrap();
        assert_eq!((found.format(), found.validator(), found.position()), (format, &accused.id, Position(7)));

        for &offence in implementation.offences() {
            let witnesses = std::slice::from_ref(&witness);
            let sample = SampleProof { accused: &accused, offence, position: Position(7), witnesses, reporter: None };
            let body = format!(r#"{{"wrapper":[{}]}}"#, implementation.sample_proof(sample).unwrap());
            let found = Proof::parse(&body, &all).unwrap().verify(&registry).unwrap();
            assert_eq!((found.format(), found.offence()), (format, offence));
            assert_eq!(Proof::parse(found.json(), &all).unwrap().hash(), found.hash());
        }
    }
}

#[test]
fn a_stored_cometbft_vote_drops_its_extension() {
    let vote = value(&cometbft_vote("v0", "a").to_json());
    let [extended, plain] =
        [with(&vote, "/extension", "AAAA"), vote].map(|vote| Message::parse(&vote.to_string(), FORMATS));
    assert_eq!(plain.unwrap().to_bytes(), extended.unwrap().to_bytes());
}

#[test]
fn messages_get_the_same_verdicts_together_as_alone() {
    let honest: Vec<_> = ["v0", "v1"].into_iter().flat_map(conflicts).flatten().collect();
    let other_chain =
        native::Statement::sign("other", &"v0".parse().unwrap(), Position(7), proposal(1, "a"), &key("v0"));
    let bad: [(Message, _); 5] = [
        (cometbft_vote("stranger", "a").into(), FaultCode::UnknownValidator),
        (cometbft_ballot("a").sign("other", &key("v0"), 0).unwrap().into(), FaultCode::BadSignature),
        (colibri_ballot("v0", 7, "a").sign(&key("v1")).unwrap().into(), FaultCode::BadSignature),
        (colibri_vote("stranger", 7, "a").into(), FaultCode::UnknownValidator),
        (other_chain.into(), FaultCode::WrongChain),
    ];
    let registry = registry();
    for (message, code) in bad {
        let messages = [&honest[..3], &[message], &honest[3..]].concat();
        let expected: Vec<_> = (0..messages.len()).map(|index| (index == 3).then_some(code)).collect();
        let refusal = |verdict: Result<VerifiedMessage, Fault>| verdict.err().map(|fault| fault.code);
        let alone: Vec<_> = messages.iter().map(|message| refusal(message.clone().verify(&registry))).collect();
        let together: Vec<_> = verify_messages(messages, &registry).into_iter().map(refusal).collect();
        assert_eq!((&alone, &together), (&expected, &expected));
    }
}

#[test]
fn a_message_is_checked_against_the_key_and_chain_of_its_position() {
    for (position, signer, chain, is_valid) in [
        (1, "v0", CHAIN, true),
        (9, "v0", CHAIN, true),
        (9, "new", CHAIN, false),
        (10, "v0", "test-2", false),
        (10, "new", CHAIN, false),
        (10, "new", "test-2", true),
    ] {
        let id = "v0".parse().unwrap();
        let signer = key(signer);
        let cometbft = cometbft::Ballot { height: position, ..cometbft_ballot("a") }.sign(chain, &signer, 0).unwrap();
        let native = native::Statement::sign(chain, &id, Position(position), proposal(1, "a"), &signer);
        for message in [Message::from(cometbft), native.into()] {
            assert_eq!(message.verify(&registry_after_fork()).is_ok(), is_valid, "{position} {chain}");
        }
    }
}

#[test]
fn relabelling_a_vote_with_an_old_address_does_not_shield_its_signer() {
    let [a, b] = ["a", "b"]
        .map(|block| cometbft::Ballot { height: 10, ..cometbft_ballot(block) }.sign("test-2", &key("new"), 0).unwrap());
    let old = const_hex::encode(cometbft::address(&key("v0").public()).unwrap());
    let relabelled = with(&cometbft_proof(&a, &b), "/vote_a/validator_address", old);
    assert_eq!(parse(&relabelled).unwrap().verify(&registry_after_fork()).unwrap().validator().as_str(), "v0");
}

#[test]
fn the_rows_of_two_messages_differ_in_value_and_signature() {
    for (proof, expected) in [
        (double_vote("v0"), &["merkle_root", "signature"][..]),
        (duplicate_vote("v0"), &["block_id.hash", "block_id.parts.total", "block_id.parts.hash", "signature"]),
        (double_proposal("v0"), &["block_hash", "signature"]),
    ] {
        let rows = parse(&proof).unwrap().messages();
        let differing = rows[0].iter().zip(&rows[1]).filter(|(a, b)| a != b).map(|(a, _)| a.0.as_str());
        assert_eq!(differing.collect::<Vec<_>>(), expected);
    }
}

/// One document of each format in which both messages are honest: they have two values in two slots.
fn honest_pairs() -> Vec<Value> {
    let later = cometbft::Ballot { round: 1, ..cometbft_ballot("b") }.sign(CHAIN, &key("v0"), 0).unwrap();
    vec![
        colibri_proof(&colibri_vote("v0", 7, "a"), &colibri_vote("v0", 8, "b")),
        cometbft_proof(&cometbft_vote("v0", "a"), &later),
        native_proof("equivocation", &[&statement("v0", proposal(1, "a")), &statement("v0", proposal(2, "b"))]),
    ]
}

fn proofs() -> Vec<Value> {
    vec![double_vote("v0"), duplicate_vote("v0"), double_proposal("v0")]
}

fn pointers(value: &Value, at: &str) -> Vec<String> {
    let children: Vec<(String, &Value)> = match value {
        Value::Object(members) => members.iter().map(|(key, child)| (format!("{at}/{key}"), child)).collect(),
        Value::Array(items) => {
            items.iter().enumerate().map(|(index, child)| (format!("{at}/{index}"), child)).collect()
        }
        _ => Vec::new(),
    };
    children.into_iter().flat_map(|(at, child)| pointers(child, &at).into_iter().chain([at])).collect()
}

/// One of `documents` with a few of its values replaced.
fn edited(documents: Vec<Value>) -> impl Strategy<Value = Value> {
    let mut values = value(r#"[null, 0, 1, 2, 7, 8, -1, 0.5, "", "7", "v1", "é", "AAAA", "vote", [], [1], {}]"#);
    values.as_array_mut().unwrap().extend([json!(u64::MAX), json!(Digest::of("b")), json!("9999-12-31T23:59:59Z")]);
    let edits = prop::collection::vec((any::<Index>(), select(values.as_array().unwrap().clone())), 1..3);
    (select(documents), edits).prop_map(|(mut document, edits)| {
        for (location, new) in edits {
            let pointer = location.get(&pointers(&document, "")).clone();
            *document.pointer_mut(&pointer).unwrap() = new;
        }
        document
    })
}

/// `bytes` with a few stretches replaced.
fn damaged(bytes: Vec<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let byte = prop_oneof![any::<u8>(), select(&b"{}[]\",:\\\n 01"[..])];
    let edits = prop::collection::vec((any::<Index>(), 0..4usize, prop::collection::vec(byte, 0..3)), 1..3);
    (select(bytes), edits).prop_map(|(mut bytes, edits)| {
        for (location, length, new) in edits {
            let start = location.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + length), new);
        }
        bytes
    })
}

fn assert_reads_back(proof: &Proof) {
    let again = Proof::parse(&proof.to_json(), FORMATS).unwrap();
    assert_eq!((again.hash(), again.to_json()), (proof.hash(), proof.to_json()));
    let registry = registry_after_fork();
    assert_eq!(again.verify(&registry).err(), proof.verify(&registry).err());
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn an_edited_proof_is_refused_or_reads_back(document in edited(proofs())) {
        if let Ok(proof) = parse(&document) {
            assert_reads_back(&proof);
        }
    }

    #[test]
    fn no_edit_turns_honest_messages_into_an_offence(document in edited(honest_pairs())) {
        prop_assert!(parse_and_verify(&document).is_err());
    }

    #[test]
    fn a_damaged_body_is_refused_or_reads_back(
        bytes in damaged(proofs().iter().map(|proof| format!("{proof}\n{{\"result\":[{proof}]}}").into()).collect()),
    ) {
        let Ok(text) = decode_text(&bytes) else { return Ok(()) };
        for item in evidence_items(&text).unwrap_or_default() {
            if let Ok(proof) = item.proof(&text, FORMATS) {
                assert_reads_back(&proof);
            }
        }
        // A proof that has lost its own keys is a wrapper around its messages.
        for item in vote_items(&text).unwrap_or_default() {
            if let Ok(Some(message)) = item.message(&text, FORMATS) {
                prop_assert_eq!(Message::from_bytes(&message.to_bytes()).unwrap(), message);
            }
        }
    }

    #[test]
    fn a_damaged_stored_message_is_refused_or_reads_back(
        bytes in damaged(conflicts("v0").as_flattened().iter().map(Message::to_bytes).collect()),
    ) {
        if let Ok(message) = Message::from_bytes(&bytes) {
            prop_assert_eq!(Message::from_bytes(&message.to_bytes()).unwrap(), message);
        }
    }
}

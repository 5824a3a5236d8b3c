//! Signed messages for tests. Validators `v0` to `v4` and `secp` have keys that derive from their names.

use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

use super::native::{Content, Statement};
use super::{Fault, FaultCode, Format, Proof, Registry, VerifiedEvidence, colibri, cometbft};
use crate::crypto::SecretKey;
use crate::types::{Digest, Position};

pub const CHAIN: &str = "test-1";
pub const FORMATS: &[Format] = &[Format::Colibri, Format::CometBft, Format::Native];

/// The same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub fn key(name: &str) -> SecretKey {
    let seed = Digest::of(name).0;
    if name == "secp" { SecretKey::secp256k1(seed).unwrap() } else { SecretKey::ed25519(seed) }
}

pub fn registry() -> Registry {
    let validators = ["v0", "v1", "v2", "v3", "v4", "secp"];
    let keys = validators.map(|name| (name.parse().unwrap(), vec![(Position(0), key(name).public())]));
    Registry::new(FORMATS.into(), vec![(Position(0), CHAIN.into())], keys)
}

/// `v0` alone, which signs with the key of `new` from position 10, where the chain becomes `test-2`.
pub fn registry_after_fork() -> Registry {
    let keys = vec![(Position(5), key("v0").public()), (Position(10), key("new").public())];
    let chain_ids = vec![(Position(5), CHAIN.into()), (Position(10), "test-2".into())];
    Registry::new(FORMATS.into(), chain_ids, [("v0".parse().unwrap(), keys)])
}

pub fn colibri_ballot(sender: &str, round_id: u64, root: &str) -> colibri::Ballot {
    colibri::Ballot {
        sender_id: sender.into(),
        round_id,
        merkle_root: Digest::of(root),
        rule_version_hash: Digest::of("rules"),
        vote_type: colibri::VoteType::Accept,
        timestamp_logical: 1,
    }
}

pub fn colibri_vote(sender: &str, round_id: u64, root: &str) -> colibri::Vote {
    colibri_ballot(sender, round_id, root).sign(&key(sender)).unwrap()
}

pub fn colibri_proof(a: &colibri::Vote, b: &colibri::Vote) -> Value {
    json!({"signed_vote_a": value(&a.to_json()), "signed_vote_b": value(&b.to_json())})
}

pub fn double_vote(sender: &str) -> Value {
    colibri_proof(&colibri_vote(sender, 7, "a"), &colibri_vote(sender, 7, "b"))
}

/// A precommit at height 7, round 0, for nil if `block` is empty.
pub fn cometbft_ballot(block: &str) -> cometbft::Ballot {
    let block_id = cometbft::BlockId { hash: Digest::of(block), parts_total: 1, parts_hash: Digest::of("parts") };
    cometbft::Ballot {
        vote_type: cometbft::VoteType::Precommit,
        height: 7,
        round: 0,
        block_id: (!block.is_empty()).then_some(block_id),
        timestamp: "2026-01-01T00:00:00.12Z".parse().unwrap(),
    }
}

pub fn cometbft_vote(signer: &str, block: &str) -> cometbft::Vote {
    cometbft_ballot(block).sign(CHAIN, &key(signer), 0).unwrap()
}

pub fn cometbft_proof(a: &cometbft::Vote, b: &cometbft::Vote) -> Value {
    json!({"vote_a": value(&a.to_json()), "vote_b": value(&b.to_json()),
           "TotalVotingPower": "10", "ValidatorPower": "1", "Timestamp": "2026-01-01T00:00:00Z"})
}

pub fn duplicate_vote(signer: &str) -> Value {
    cometbft_proof(&cometbft_vote(signer, ""), &cometbft_vote(signer, "a"))
}

/// A statement at position 7.
pub fn statement(signer: &str, content: Content) -> Statement {
    Statement::sign(CHAIN, &signer.parse().unwrap(), Position(7), content, &key(signer))
}

pub fn proposal(view: u64, block: &str) -> Content {
    Content::Proposal { view, block_hash: Digest::of(block) }
}

pub fn native_proof(offence: &str, statements: &[&Statement]) -> Value {
    let statements: Vec<_> = statements.iter().map(|statement| value(&statement.to_json())).collect();
    json!({"offence": offence, "statements": statements})
}

pub fn double_proposal(signer: &str) -> Value {
    native_proof("equivocation", &[&statement(signer, proposal(1, "a")), &statement(signer, proposal(1, "b"))])
}

pub fn value(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

/// `document` with the member at `pointer` set or added.
pub fn with(document: &Value, pointer: &str, new: impl Into<Value>) -> Value {
    let mut document = document.clone();
    let (parent, key) = pointer.rsplit_once('/').unwrap();
    document.pointer_mut(parent).unwrap()[key] = new.into();
    document
}

pub fn parse(document: &Value) -> Result<Proof, Fault> {
    Proof::parse(&document.to_string(), FORMATS)
}

pub fn parse_and_verify(document: &Value) -> Result<VerifiedEvidence, Fault> {
    parse(document)?.verify(&registry())
}

/// Each row is a document, the code that it is refused with, and words of the detail.
#[track_caller]
pub fn assert_refused(rows: &[(Value, FaultCode, &str)]) {
    for (row, (document, code, words)) in rows.iter().enumerate() {
        let Err(fault) = parse_and_verify(document) else { panic!("row {row} was accepted") };
        assert_eq!(fault.code, *code, "row {row}: {fault}");
        assert!(fault.detail.contains(words), "row {row}: {fault}");
    }
}

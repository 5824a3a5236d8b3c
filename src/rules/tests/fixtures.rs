//! Network files, proofs and actions for tests. Every key derives from a name.

use serde_json::{Value, json};

use crate::crypto::SecretKey;
use crate::formats::fixtures::{CHAIN, colibri_proof, colibri_vote, key, native_proof};
use crate::formats::native::{Content, ShareSecret, Statement};
use crate::rules::records::action::{ActionBody, SignedAction};
use crate::types::{Digest, Position, Timestamp};

// Spans of time, in milliseconds.
pub const SECOND: i64 = 1000;
pub const HOUR: i64 = 3600 * SECOND;
pub const EPOCH: i64 = 3 * HOUR;
pub const DAY: i64 = 24 * HOUR;

/// So many milliseconds after genesis.
pub fn at(millis: i64) -> Timestamp {
    Timestamp::from_millis(1_767_225_600_000 + millis)
}

/// The position so many milliseconds after genesis, on a [`network`] with no marks.
pub fn round(millis: i64) -> u64 {
    (millis / SECOND) as u64
}

pub fn public(name: &str) -> String {
    key(name).public().to_string()
}

pub fn merged(base: Value, more: Value) -> Value {
    let members = |object: Value| object.as_object().cloned().unwrap();
    members(base).into_iter().chain(members(more)).collect()
}

pub fn registration(id: &str, stake: u128) -> Value {
    json!({"id": id, "key": public(id), "stake": stake.to_string()})
}

/// `v0`, `v1` and so on.
pub fn validators(count: usize, stake: u128) -> Value {
    (0..count).map(|index| registration(&format!("v{index}"), stake)).collect()
}

/// Four validators of 10,000, a position a second, the observer `o0`, and any two of `g0` to `g2`; then `settings`.
pub fn network(settings: Value) -> Value {
    let usual = json!({
        "chain_id": CHAIN, "formats": ["colibri", "native"], "genesis_time": at(0), "position_ms": SECOND,
        "observers": [public("o0")], "governance": {"threshold": 2, "members": (["g0", "g1", "g2"].map(public))},
        "policy": {}, "validators": validators(4, 10_000),
    });
    merged(usual, settings)
}

/// Two Colibri votes of one round, for these roots.
pub fn votes_for(id: &str, round: u64, [a, b]: [&str; 2]) -> Value {
    colibri_proof(&colibri_vote(id, round, a), &colibri_vote(id, round, b))
}

pub fn double_vote(id: &str, round: u64) -> Value {
    votes_for(id, round, ["a", "b"])
}

pub fn named(reporter: &str, proof: Value) -> Value {
    let field = if proof["statements"].is_null() { "submitter" } else { "reporter" };
    merged(proof, json!({field: reporter}))
}

pub fn vertex(anchor: &str) -> Content {
    Content::Vertex { parents: Vec::new(), batches: Vec::new(), anchor: Digest::of(anchor) }
}

pub fn invalid_vertex(anchor: &str) -> Content {
    Content::Vertex { parents: Vec::new(), batches: vec![Digest::of("twice"); 2], anchor: Digest::of(anchor) }
}

pub fn state_root(root: &str) -> Content {
    Content::StateRoot { root: Digest::of(root) }
}

/// An honest share, with `corruption` added to a byte of its proof.
pub fn decryption_share(corruption: u8) -> Content {
    let ciphertext = ShareSecret::from_bytes([2; 32]).share_key();
    let mut share = ShareSecret::from_bytes([1; 32]).decrypt(ciphertext).unwrap();
    share.proof[0] = share.proof[0].wrapping_add(corruption);
    Content::DecryptionShare(share)
}

/// Native evidence at one position, each statement signed by the validator named beside it.
pub fn statements(offence: &str, position: u64, said: &[(&str, Content)]) -> Value {
    let sign = |(id, content): &(&str, Content)| {
        Statement::sign(CHAIN, &id.parse().unwrap(), Position(position), content.clone(), &key(id))
    };
    native_proof(offence, &said.iter().map(sign).collect::<Vec<_>>().iter().collect::<Vec<_>>())
}

pub fn bad_anchor(id: &str, position: u64, witnesses: &[&str]) -> Value {
    let agreed = witnesses.iter().map(|witness| (*witness, vertex("agreed")));
    statements("bad_anchor", position, &[(id, vertex("own"))].into_iter().chain(agreed).collect::<Vec<_>>())
}

/// The fields of a `report`, with the whole committee active.
pub fn report(offence: &str, id: &str, from: u64, to: u64) -> Value {
    json!({"offence": offence, "validator_id": id, "from_position": from, "to_position": to, "active_count": 128})
}

pub fn own(id: &str) -> Value {
    json!({"validator_id": id})
}

pub fn body(kind: &str, nonce: u64, fields: Value) -> Value {
    merged(json!({"chain_id": CHAIN, "nonce": nonce.to_string(), "expires_at": at(9999 * DAY), "type": kind}), fields)
}

pub fn sign_with<'a>(body: &Value, keys: impl IntoIterator<Item = &'a SecretKey>) -> SignedAction {
    let body = ActionBody::parse(&body.to_string()).unwrap();
    let signatures = keys.into_iter().map(|key| body.sign(key)).collect();
    SignedAction::new(body, signatures).unwrap()
}

pub fn sign(body: &Value, signers: &[&str]) -> SignedAction {
    sign_with(body, &signers.iter().map(|name| key(name)).collect::<Vec<_>>())
}

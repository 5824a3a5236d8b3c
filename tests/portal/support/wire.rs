//! Signed messages, made here from the documented bytes and not by the code under test.

use std::sync::atomic::{AtomicU64, Ordering};

use serde_json::{Value, json};
use slashgate::{Digest, SecretKey};

pub const CHAIN: &str = "test-1";

/// The key of a validator (`v0`), a member of governance (`g0`) or the `observer`.
pub fn key(name: &str) -> SecretKey {
    SecretKey::ed25519(Digest::of(name).0)
}

pub fn public(name: &str) -> String {
    key(name).public().to_string()
}

/// `base` with the members of `more` set in it.
pub fn with(mut base: Value, more: Value) -> Value {
    base.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    base
}

/// serde_json sorts keys and adds no white space, which is canonical for the values that these tests sign.
fn signature(signer: &str, prefix: &str, message: &Value) -> String {
    const_hex::encode(key(signer).sign(format!("{prefix}{message}").as_bytes()))
}

/// A Colibri vote that names `sender` and is signed with the key of `signer`.
pub fn vote_by(signer: &str, sender: &str, round: u64, root: &str) -> Value {
    let vote = json!({
        "round_id": round, "merkle_root": Digest::of(root), "rule_version_hash": Digest::of("rules"),
        "sender_id": sender, "vote_type": "ACCEPT", "timestamp_logical": 1,
    });
    let signature = signature(signer, "", &vote);
    with(vote, json!({"signature": signature}))
}

pub fn vote(sender: &str, round: u64, root: &str) -> Value {
    vote_by(sender, sender, round, root)
}

pub fn proof(a: &Value, b: &Value) -> Value {
    json!({"signed_vote_a": a, "signed_vote_b": b})
}

pub fn double_vote(sender: &str, round: u64) -> Value {
    proof(&vote(sender, round, "a"), &vote(sender, round, "b"))
}

pub fn reported_by(reporter: &str, proof: Value) -> Value {
    with(proof, json!({"submitter": reporter}))
}

/// The body of an action for a sandbox portal, with a nonce of its own.
pub fn action(kind: &str, fields: Value) -> Value {
    static NONCE: AtomicU64 = AtomicU64::new(0);
    let nonce = NONCE.fetch_add(1, Ordering::Relaxed).to_string();
    with(
        json!({"chain_id": CHAIN, "sandbox": true, "nonce": nonce, "expires_at": "2099-01-01T00:00:00Z", "type": kind}),
        fields,
    )
}

pub fn signed(body: &Value, signers: &[&str]) -> Value {
    let approval =
        |name: &&str| json!({"key": public(name), "signature": signature(name, "slashgate-action-v1\n", body)});
    json!({"body": body, "signatures": signers.iter().map(approval).collect::<Vec<_>>()})
}

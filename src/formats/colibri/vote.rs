//! A Colibri vote.

use std::borrow::Cow;

use super::MessageType;
use crate::crypto::{Json, MAX_DEPTH, Malformed, PublicKey, SecretKey};
use crate::formats::field::{self, required};
use crate::formats::pair::Signed;
use crate::formats::registry::Signer;
use crate::formats::signed_json::SignedJson;
use crate::formats::{Fault, Registry, Rows};
use crate::types::{Digest, Position, keywords};

keywords! {
    /// What a vote says of its root. Two votes that differ only in this are no offence.
    pub enum VoteType {
        /// For the root.
        Accept = "ACCEPT",
        /// Against the root.
        Reject = "REJECT",
        /// Neither.
        Abstain = "ABSTAIN",
    }
}

/// The fields that every vote signs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ballot {
    /// The validator's id.
    pub sender_id: String,
    /// The round, which is both the vote's position and its slot.
    pub round_id: u64,
    /// The root voted on: one half of the vote's value.
    pub merkle_root: Digest,
    /// The rules that it was computed under: the other half.
    pub rule_version_hash: Digest,
    /// For, against or neither.
    pub vote_type: VoteType,
    /// The sender's [`LamportCounter`](super::LamportCounter).
    pub timestamp_logical: u64,
}

impl Ballot {
    /// Signs the ballot with an Ed25519 key.
    pub fn sign(self, key: &SecretKey) -> Result<Vote, Malformed> {
        self.sign_with("{}", key)
    }

    /// Signs the ballot together with the `further` fields of a JSON object.
    pub fn sign_with(self, further: &str, key: &SecretKey) -> Result<Vote, Malformed> {
        let mut vote = self.into_vote(&Json::parse(further)?, Vec::new())?;
        super::sign(&mut vote.json, key).map(|()| vote)
    }

    fn into_vote(self, further: &Json<'_>, signature: Vec<u8>) -> Result<Vote, Malformed> {
        // All of Colibri's messages are signed alike, so only this keeps an honest COMMIT from passing for a vote.
        field::optional(further, "msg_type", |json| match field::parsed::<MessageType>(json) {
            Ok(other) => Err(Malformed::new(format!("a {other} message is not a vote; give the vote itself"))),
            Err(_) => Ok(()),
        })?;
        if further.depth() == MAX_DEPTH {
            return Err(Malformed::new("the vote would be nested over 64 deep inside a proof; flatten it"));
        }
        let defined = [
            ("merkle_root", Json::hex(self.merkle_root.0)),
            ("round_id", Json::integer(self.round_id)),
            ("rule_version_hash", Json::hex(self.rule_version_hash.0)),
            ("sender_id", Json::text(&self.sender_id)),
            ("timestamp_logical", Json::integer(self.timestamp_logical)),
            ("vote_type", Json::text(self.vote_type.as_str())),
        ];
        let json = SignedJson::merged(further, &defined, signature)?;
        drop(defined);
        Ok(Vote { ballot: self, json })
    }
}

/// A signed vote, with any further fields that its sender signed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Vote {
    ballot: Ballot,
    pub(super) json: SignedJson,
}

impl Vote {
    /// Reads a vote, without verifying it.
    pub fn from_json(text: &str) -> Result<Self, Malformed> {
        Self::read(&Json::parse(text)?)
    }

    pub(in crate::formats) fn read(json: &Json<'_>) -> Result<Self, Malformed> {
        let ballot = Ballot {
            round_id: required(json, "round_id", field::unsigned)?,
            merkle_root: required(json, "merkle_root", field::hash)?,
            rule_version_hash: required(json, "rule_version_hash", field::hash)?,
            sender_id: required(json, "sender_id", field::text)?.into(),
            vote_type: required(json, "vote_type", field::parsed)?,
            timestamp_logical: required(json, "timestamp_logical", field::unsigned)?,
        };
        ballot.into_vote(json, required(json, "signature", field::hex)?)
    }

    /// The canonical JSON, signature included.
    pub fn to_json(&self) -> String {
        self.json.to_json()
    }

    /// What the vote says.
    pub fn ballot(&self) -> &Ballot {
        &self.ballot
    }

    /// The bytes that the signature covers: the canonical JSON without `signature`.
    pub fn signed_bytes(&self) -> &[u8] {
        self.json.unsigned()
    }

    /// The SHA-256 of the canonical JSON, signature included.
    pub fn hash(&self) -> Digest {
        Digest::of(self.to_json())
    }

    /// Whether `key` signed this vote.
    pub fn verify(&self, key: &PublicKey) -> bool {
        super::verify(&self.json, key)
    }

    pub(in crate::formats) fn json_len(&self) -> usize {
        self.json.len()
    }

    pub(in crate::formats) fn rows(&self) -> Rows {
        self.json.rows(&["sender_id", "round_id", "merkle_root", "rule_version_hash", "vote_type", "timestamp_logical"])
    }
}

impl Signed for Vote {
    fn position(&self) -> Position {
        Position(self.ballot.round_id)
    }

    fn slot(&self) -> Cow<'static, str> {
        "vote".into()
    }

    fn value(&self) -> Digest {
        Digest::of_parts(&[&self.ballot.merkle_root.0, &self.ballot.rule_version_hash.0])
    }

    fn sender<'r>(&self, registry: &'r Registry) -> Result<&'r Signer, Fault> {
        registry.named("sender_id", &self.ballot.sender_id)
    }

    fn verifies(&self, key: &PublicKey, _chain_id: &str) -> bool {
        self.verify(key)
    }
}

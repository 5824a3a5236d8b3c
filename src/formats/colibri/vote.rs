//! A Colibri vote.

use super::{MessageType, signature};
use crate::crypto::{Json, MAX_DEPTH, Malformed, PublicKey, SecretKey};
use crate::formats::common::SignedJson;
use crate::formats::common::field::{self, required};
use crate::types::{Digest, keywords};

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
    /// For, against or neither. A signed vote that holds anything else here reads as `Abstain`.
    pub vote_type: VoteType,
    /// The sender's [`LamportCounter`](super::LamportCounter). A signed vote that holds anything else here reads as 0.
    pub timestamp_logical: u64,
}

impl Ballot {
    /// Signs the ballot with an Ed25519 key.
    pub fn sign(self, key: &SecretKey) -> Result<Vote, Malformed> {
        self.sign_with("{}", key)
    }

    /// Signs the ballot together with the `further` fields of a JSON object.
    pub fn sign_with(self, further: &str, key: &SecretKey) -> Result<Vote, Malformed> {
        let vote_type = Json::text(self.vote_type.as_str());
        let mut json =
            self.write(&Json::parse(further)?, vote_type, Json::integer(self.timestamp_logical), Vec::new())?;
        signature::sign(&mut json, key).map(|()| Vote { ballot: self, json, given: None })
    }

    fn write<'a>(
        &'a self,
        further: &Json<'_>,
        vote_type: Json<'a>,
        timestamp_logical: Json<'a>,
        signature: Vec<u8>,
    ) -> Result<SignedJson, Malformed> {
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
            ("timestamp_logical", timestamp_logical),
            ("vote_type", vote_type),
        ];
        SignedJson::merged(further, &defined, signature)
    }
}

/// A signed vote, with any further fields that its sender signed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Vote {
    ballot: Ballot,
    pub(super) json: SignedJson,
    /// The vote with a `timestamp_logical` such as `"7"` or `7.0` left as it came. The signer may have written that,
    /// or a program on the way, and only the signature can tell.
    given: Option<Box<SignedJson>>,
}

impl Vote {
    /// Reads a vote, without verifying it.
    pub fn from_json(text: &str) -> Result<Self, Malformed> {
        Self::read(&Json::parse(text)?)
    }

    pub(super) fn read(json: &Json<'_>) -> Result<Self, Malformed> {
        // `vote_type` and `timestamp_logical` do not affect the verdict. Any value is accepted for them, or a signer
        // could escape a proof by signing a strange one.
        let as_given = |key| json.get(key).ok_or_else(|| Malformed::new("this field is missing; add it").within(key));
        let round_id = required(json, "round_id", field::unsigned)?;
        let merkle_root = required(json, "merkle_root", field::hash)?;
        let rule_version_hash = required(json, "rule_version_hash", field::hash)?;
        let sender_id = required(json, "sender_id", field::text)?.into();
        let vote_type = as_given("vote_type")?;
        let timestamp = as_given("timestamp_logical")?;
        let signature = required(json, "signature", field::hex)?;

        let counter = field::unsigned(timestamp).ok();
        let ballot = Ballot {
            sender_id,
            round_id,
            merkle_root,
            rule_version_hash,
            vote_type: field::parsed(vote_type).unwrap_or(VoteType::Abstain),
            timestamp_logical: counter.unwrap_or(0),
        };
        let given = ballot.write(json, vote_type.verbatim(), timestamp.verbatim(), signature)?;
        match counter.filter(|_| !matches!(timestamp, Json::Integer(_))) {
            None => Ok(Self { ballot, json: given, given: None }),
            Some(counter) => {
                let json = ballot.write(json, vote_type.verbatim(), Json::integer(counter), given.signature.clone())?;
                Ok(Self { ballot, json, given: Some(given.into()) })
            }
        }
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
        signature::verify(&self.json, key) || self.given.as_ref().is_some_and(|given| signature::verify(given, key))
    }

    /// The vote in the spelling that it came in, if that is not the normal one.
    pub(super) fn as_given(&self) -> Option<Self> {
        let json = SignedJson::clone(self.given.as_ref()?);
        Some(Self { ballot: self.ballot.clone(), json, given: None })
    }

    /// The JSON in the spelling that it came in. Only that reads back as this very vote.
    pub(super) fn json_as_given(&self) -> &SignedJson {
        self.given.as_deref().unwrap_or(&self.json)
    }
}

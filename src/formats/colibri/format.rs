//! How Colibri implements the interface of a format.

use std::borrow::Cow;

use super::message_type::PROOF;
use super::{Ballot, MessageType, Proof, Vote, VoteType};
use crate::crypto::{Json, Malformed, PublicKey};
use crate::formats::common::field::required;
use crate::formats::common::{
    EvidenceFormat, Fault, FormatMessage, FormatProof, Keyring, Marker, ProvenOffence, Rows, SampleProof, SampleSigner,
    Shape, Signer, has_any_key, text_of,
};
use crate::types::{Digest, Name, Offence, Position};

pub(crate) struct Colibri;

impl Colibri {
    pub const TAG: u8 = 1;
}

const SHAPE: Shape = Shape {
    proof_key: "signed_vote_a",
    message_key: "merkle_root",
    proof_markers: &[
        Marker::Keys(&["signed_vote_a"]),
        Marker::Keys(&["signed_vote_b"]),
        Marker::Value("msg_type", PROOF),
    ],
    message_markers: &[
        Marker::Keys(&["merkle_root", "signature"]),
        Marker::Value("msg_type", MessageType::Commit.as_str()),
        Marker::Value("msg_type", MessageType::Reveal.as_str()),
        Marker::Value("msg_type", MessageType::ViewChange.as_str()),
    ],
    signs_any_field: true,
    is_tried_last: false,
};

impl EvidenceFormat for Colibri {
    type Message = Vote;
    type Proof = Proof;

    fn shape(&self) -> &'static Shape {
        &SHAPE
    }

    fn is_message(&self, json: &Json<'_>) -> bool {
        has_any_key(json, &["merkle_root", "sender_id", "round_id", "msg_type"])
    }

    fn is_proof(&self, json: &Json<'_>) -> bool {
        has_any_key(json, &["signed_vote_a", "signed_vote_b"]) || text_of(json, "msg_type") == Some(PROOF)
    }

    /// Of a `REVEAL` only the vote is read, since the vote's own signature is all that a proof needs.
    fn read_message(json: &Json<'_>) -> Result<Option<Vote>, Malformed> {
        match text_of(json, "msg_type").and_then(|word| word.parse().ok()) {
            None => Vote::read(json).map(Some),
            Some(MessageType::Reveal) => required(json, "vote", Vote::read).map(Some),
            Some(MessageType::Commit | MessageType::ViewChange) => Ok(None),
        }
    }

    fn read_stored(bytes: &[u8]) -> Option<Vote> {
        Vote::from_json(str::from_utf8(bytes).ok()?).ok()
    }

    fn read_proof(json: &Json<'_>) -> Result<Proof, Malformed> {
        Proof::read(json)
    }

    fn proof_of(first: Vote, second: Vote) -> Option<Proof> {
        Some(Proof::unchecked(first, second))
    }

    fn signs_chain_id(&self) -> bool {
        false
    }

    fn describe(&self, _: Offence, position: Position, _: &[(String, String)]) -> String {
        format!("signed two conflicting votes in round {position}.")
    }

    fn sample_vote(&self, signer: &SampleSigner, position: Position, value: &str) -> Result<String, Fault> {
        Ok(sample_vote(signer, position, value)?.to_json())
    }

    fn sample_proof(&self, sample: SampleProof<'_>) -> Result<String, Fault> {
        let vote = |value| sample_vote(sample.accused, sample.position, value);
        let proof = Proof::new(vote("a")?, vote("b")?)?;
        Ok(sample.reporter.into_iter().fold(proof, Proof::with_submitter).to_json())
    }

    fn schemas(&self) -> &'static str {
        include_str!("schemas.json")
    }
}

fn sample_vote(signer: &SampleSigner, position: Position, value: &str) -> Result<Vote, Malformed> {
    let ballot = Ballot {
        sender_id: signer.id.to_string(),
        round_id: position.0,
        merkle_root: Digest::of(value),
        rule_version_hash: Digest::of("rules"),
        vote_type: VoteType::Accept,
        timestamp_logical: 1,
    };
    ballot.sign(&signer.key)
}

impl FormatMessage for Vote {
    fn position(&self) -> Position {
        Position(self.ballot().round_id)
    }

    fn slot(&self) -> Cow<'static, str> {
        "vote".into()
    }

    fn value(&self) -> Digest {
        Digest::of_parts(&[&self.ballot().merkle_root.0, &self.ballot().rule_version_hash.0])
    }

    fn sender<'k>(&self, keyring: &'k Keyring) -> Result<&'k Signer, Fault> {
        keyring.by_id("sender_id", &self.ballot().sender_id)
    }

    fn verify_signature(&self, key: &PublicKey, _chain_id: &str) -> bool {
        self.verify(key)
    }

    fn to_stored(&self) -> Vec<u8> {
        self.json_as_given().to_json().into_bytes()
    }

    fn stored_len(&self) -> Option<usize> {
        Some(self.json_as_given().len())
    }

    fn rows(&self) -> Rows {
        self.json.rows(&["sender_id", "round_id", "merkle_root", "rule_version_hash", "vote_type", "timestamp_logical"])
    }
}

impl FormatProof for Proof {
    fn hash(&self) -> Digest {
        Proof::hash(self)
    }

    fn normalised(&self) -> String {
        self.write(None, None)
    }

    fn reporter(&self) -> Option<&Name> {
        self.submitter()
    }

    fn messages(&self) -> Vec<&dyn FormatMessage> {
        self.votes().iter().map(|vote| vote as _).collect()
    }

    fn find_offence(&self, keyring: &Keyring) -> Result<ProvenOffence, Fault> {
        let accused = keyring.by_id("attacker_id", self.attacker())?;
        self.check(|vote| vote.is_signed_by(accused, keyring))?;
        Ok(ProvenOffence::new(Offence::Equivocation, accused, &self.votes()[0]))
    }

    fn as_signed(&self, keyring: &Keyring) -> Option<Self> {
        self.with_votes_as_given(|given| given.sender(keyring).is_ok_and(|sender| given.is_signed_by(sender, keyring)))
    }
}

//! How CometBFT implements the interface of a format.

use std::borrow::Cow;

use super::evidence::EVIDENCE_TYPE;
use super::{Ballot, BlockId, Evidence, Vote, VoteType, address, unwrapped};
use crate::crypto::{Json, Malformed, PublicKey, SignatureClaim, to_base64};
use crate::formats::common::{
    EvidenceFormat, Fault, FormatMessage, FormatProof, Keyring, Marker, Pair, ProvenOffence, Rows, SampleProof,
    SampleSigner, Shape, Signer, has_any_key, row, text_of,
};
use crate::types::{Digest, Offence, Position};

pub(crate) struct CometBft;

impl CometBft {
    pub const TAG: u8 = 2;
}

const SHAPE: Shape = Shape {
    proof_key: "vote_a",
    message_key: "validator_address",
    // `VoteA` is the spelling of Tendermint 0.33, whose evidence is picked out so that it can be refused by name.
    proof_markers: &[Marker::Keys(&["vote_a"]), Marker::Keys(&["vote_b"]), Marker::Keys(&["VoteA"])],
    message_markers: &[Marker::Keys(&["validator_address", "height", "signature"])],
    signs_any_field: false,
    is_tried_last: true,
};

impl EvidenceFormat for CometBft {
    type Message = Vote;
    type Proof = Evidence;

    fn shape(&self) -> &'static Shape {
        &SHAPE
    }

    fn is_message(&self, json: &Json<'_>) -> bool {
        has_any_key(json, &["validator_address", "block_id"])
    }

    fn is_proof(&self, json: &Json<'_>) -> bool {
        has_any_key(unwrapped(json), &["vote_a", "vote_b"])
            || has_any_key(json, &["duplicate_vote_evidence"])
            || text_of(json, "type") == Some(EVIDENCE_TYPE)
    }

    fn read_message(json: &Json<'_>) -> Result<Option<Vote>, Malformed> {
        Ok(Some(Vote::read(json)?.without_extensions()))
    }

    fn read_stored(bytes: &[u8]) -> Option<Vote> {
        Vote::from_protobuf(bytes)
    }

    fn read_proof(json: &Json<'_>) -> Result<Evidence, Malformed> {
        Evidence::read(json)
    }

    /// The votes do not give the powers or the block's time. The evidence is the same whichever vote came first.
    fn proof_of(first: Vote, second: Vote) -> Option<Evidence> {
        let timestamp = first.ballot.timestamp.min(second.ballot.timestamp);
        Some(Evidence::new(first, second, 0, 0, timestamp))
    }

    fn signs_chain_id(&self) -> bool {
        true
    }

    fn address(&self, key: &PublicKey) -> Option<[u8; 20]> {
        address(key)
    }

    fn describe(&self, _: Offence, position: Position, first: &[(String, String)]) -> String {
        format!("signed two conflicting {}s at height {position}, round {}.", row(first, "type"), row(first, "round"))
    }

    fn sample_vote(&self, signer: &SampleSigner, position: Position, value: &str) -> Result<String, Fault> {
        Ok(sample_vote(signer, position, value)?.to_json())
    }

    fn sample_proof(&self, sample: SampleProof<'_>) -> Result<String, Fault> {
        let a = sample_vote(sample.accused, sample.position, "a")?;
        let b = sample_vote(sample.accused, sample.position, "b")?;
        let time = a.ballot.timestamp;
        Ok(Evidence::new(a, b, 1, 1, time).to_json())
    }

    fn schemas(&self) -> &'static str {
        include_str!("schemas.json")
    }
}

fn sample_vote(signer: &SampleSigner, position: Position, value: &str) -> Result<Vote, Malformed> {
    let hash = Digest::of(value);
    let ballot = Ballot {
        vote_type: VoteType::Precommit,
        height: position.0,
        round: 0,
        block_id: Some(BlockId { hash, parts_total: 1, parts_hash: Digest::of(hash.0) }),
        timestamp: "2026-01-01T00:00:00Z".parse()?,
    };
    ballot.sign(&signer.chain_id, &signer.key, 0)
}

impl FormatMessage for Vote {
    fn position(&self) -> Position {
        Position(self.ballot.height)
    }

    fn slot(&self) -> Cow<'static, str> {
        format!("{}/{}", self.ballot.vote_type, self.ballot.round).into()
    }

    fn value(&self) -> Digest {
        match self.ballot.block_id {
            Some(block) => Digest::of_parts(&[&block.hash.0, &block.parts_total.to_be_bytes(), &block.parts_hash.0]),
            None => Digest::of([]),
        }
    }

    fn view(&self) -> Option<u64> {
        Some(self.ballot.round.into())
    }

    fn sender<'k>(&self, keyring: &'k Keyring) -> Result<&'k Signer, Fault> {
        keyring.by_address("validator_address", &self.address)
    }

    fn verify_signature(&self, key: &PublicKey, chain_id: &str) -> bool {
        self.verify(chain_id, key)
    }

    fn batch_claim<'a>(&'a self, key: &'a PublicKey, chain_id: &str) -> Option<SignatureClaim<'a>> {
        Some(self.claim(key, chain_id))
    }

    fn to_stored(&self) -> Vec<u8> {
        self.to_protobuf()
    }

    fn stored_len(&self) -> Option<usize> {
        None
    }

    fn rows(&self) -> Rows {
        let block = |show: fn(BlockId) -> String| self.ballot.block_id.map_or("nil".into(), show);
        let rows = [
            ("validator_address", const_hex::encode_upper(self.address)),
            ("type", self.ballot.vote_type.to_string()),
            ("height", self.ballot.height.to_string()),
            ("round", self.ballot.round.to_string()),
            ("block_id.hash", block(|block| const_hex::encode_upper(block.hash.0))),
            ("block_id.parts.total", block(|block| block.parts_total.to_string())),
            ("block_id.parts.hash", block(|block| const_hex::encode_upper(block.parts_hash.0))),
            ("timestamp", self.ballot.timestamp.to_string()),
            ("signature", to_base64(&self.signature)),
        ];
        rows.map(|(name, value)| (name.to_owned(), value)).into()
    }
}

impl FormatProof for Evidence {
    fn hash(&self) -> Digest {
        Evidence::hash(self)
    }

    fn normalised(&self) -> String {
        self.to_json()
    }

    fn messages(&self) -> Vec<&dyn FormatMessage> {
        self.votes.iter().map(|vote| vote as _).collect()
    }

    fn find_offence(&self, keyring: &Keyring) -> Result<ProvenOffence, Fault> {
        let [a, b] = &self.votes;
        let accused = a.sender(keyring)?;
        Pair([("vote_a", a), ("vote_b", b)]).verify(accused, keyring)?;
        Ok(ProvenOffence::new(Offence::Equivocation, accused, a))
    }

    fn trimmed(&self) -> Option<Self> {
        self.without_unacceptable_extensions()
    }
}

//! The protobuf that CometBFT signs and hashes.

use prost::Message;

use super::{Ballot, BlockId, Evidence, Time, Vote, VoteType};
use crate::types::Digest;

/// CometBFT's messages. Its signed integers are unsigned here where they are never negative: the bytes are the same.
pub(super) mod wire {
    #[derive(prost::Message)]
    pub struct CanonicalVote {
        #[prost(uint32, tag = 1)]
        pub vote_type: u32,
        #[prost(fixed64, tag = 2)]
        pub height: u64,
        #[prost(fixed64, tag = 3)]
        pub round: u64,
        #[prost(message, optional, tag = 4)]
        pub block_id: Option<BlockId>,
        #[prost(message, required, tag = 5)]
        pub timestamp: Timestamp,
        #[prost(string, tag = 6)]
        pub chain_id: String,
    }

    #[derive(prost::Message)]
    pub struct Vote {
        #[prost(uint32, tag = 1)]
        pub vote_type: u32,
        #[prost(uint64, tag = 2)]
        pub height: u64,
        #[prost(uint32, tag = 3)]
        pub round: u32,
        #[prost(message, required, tag = 4)]
        pub block_id: BlockId,
        #[prost(message, required, tag = 5)]
        pub timestamp: Timestamp,
        #[prost(bytes = "vec", tag = 6)]
        pub validator_address: Vec<u8>,
        #[prost(uint32, tag = 7)]
        pub validator_index: u32,
        #[prost(bytes = "vec", tag = 8)]
        pub signature: Vec<u8>,
        #[prost(bytes = "vec", tag = 9)]
        pub extension: Vec<u8>,
        #[prost(bytes = "vec", tag = 10)]
        pub extension_signature: Vec<u8>,
        #[prost(bytes = "vec", tag = 11)]
        pub non_rp_extension: Vec<u8>,
        #[prost(bytes = "vec", tag = 12)]
        pub non_rp_extension_signature: Vec<u8>,
    }

    #[derive(prost::Message)]
    pub struct DuplicateVoteEvidence {
        #[prost(message, required, tag = 1)]
        pub vote_a: Vote,
        #[prost(message, required, tag = 2)]
        pub vote_b: Vote,
        #[prost(int64, tag = 3)]
        pub total_voting_power: i64,
        #[prost(int64, tag = 4)]
        pub validator_power: i64,
        #[prost(message, required, tag = 5)]
        pub timestamp: Timestamp,
    }

    #[derive(prost::Message)]
    pub struct BlockId {
        #[prost(bytes = "vec", tag = 1)]
        pub hash: Vec<u8>,
        #[prost(message, required, tag = 2)]
        pub parts: PartSetHeader,
    }

    #[derive(prost::Message)]
    pub struct PartSetHeader {
        #[prost(uint32, tag = 1)]
        pub total: u32,
        #[prost(bytes = "vec", tag = 2)]
        pub hash: Vec<u8>,
    }

    #[derive(prost::Message)]
    pub struct Timestamp {
        #[prost(int64, tag = 1)]
        pub seconds: i64,
        #[prost(uint32, tag = 2)]
        pub nanos: u32,
    }
}

impl Ballot {
    /// The bytes that a validator signs: the canonical vote, after its length.
    pub fn sign_bytes(&self, chain_id: &str) -> Vec<u8> {
        let vote = wire::CanonicalVote {
            vote_type: self.vote_type.number(),
            height: self.height,
            round: self.round.into(),
            block_id: self.block_id.map(block_id),
            timestamp: timestamp(self.timestamp),
            chain_id: chain_id.into(),
        };
        vote.encode_length_delimited_to_vec()
    }

    /// A node puts the two votes of evidence in the order of this key, so nil comes first.
    pub(super) fn order_key(&self) -> Option<(Digest, Vec<u8>)> {
        self.block_id.map(|block| (block.hash, block_id(block).parts.encode_to_vec()))
    }
}

impl Vote {
    pub(in crate::formats) fn to_protobuf(&self) -> Vec<u8> {
        self.to_wire().encode_to_vec()
    }

    /// Reads what [`Self::to_protobuf`] wrote, less the extensions.
    pub(in crate::formats) fn from_protobuf(bytes: &[u8]) -> Option<Self> {
        let vote = wire::Vote::decode(bytes).ok()?;
        let wire::BlockId { hash, parts } = vote.block_id;
        let ballot = Ballot {
            vote_type: VoteType::ALL.iter().copied().find(|known| known.number() == vote.vote_type)?,
            height: vote.height,
            round: vote.round,
            block_id: BlockId::from_parts(hash, parts.total, parts.hash).ok()?,
            timestamp: Time::from_unix(vote.timestamp.seconds, vote.timestamp.nanos)?,
        };
        Self::new(ballot, vote.validator_address.try_into().ok()?, vote.validator_index, vote.signature).ok()
    }

    fn to_wire(&self) -> wire::Vote {
        let [extension, extension_signature, non_rp_extension, non_rp_extension_signature] =
            self.extensions.as_deref().cloned().unwrap_or_default();
        wire::Vote {
            vote_type: self.ballot.vote_type.number(),
            height: self.ballot.height,
            round: self.ballot.round,
            block_id: self.ballot.block_id.map(block_id).unwrap_or_default(),
            timestamp: timestamp(self.ballot.timestamp),
            validator_address: self.address.into(),
            validator_index: self.validator_index,
            signature: self.signature.clone(),
            extension,
            extension_signature,
            non_rp_extension,
            non_rp_extension_signature,
        }
    }
}

impl Evidence {
    /// The hash that a node gives this evidence, with the votes put in the node's order.
    ///
    /// It covers fields that nobody signs, so one offence can have any number of hashes.
    pub fn hash(&self) -> Digest {
        let mut votes = self.votes.each_ref();
        votes.sort_by_key(|vote| vote.ballot.order_key());
        let evidence = wire::DuplicateVoteEvidence {
            vote_a: votes[0].to_wire(),
            vote_b: votes[1].to_wire(),
            total_voting_power: self.total_voting_power,
            validator_power: self.validator_power,
            timestamp: timestamp(self.timestamp),
        };
        Digest::of(evidence.encode_to_vec())
    }
}

fn block_id(block: BlockId) -> wire::BlockId {
    let parts = wire::PartSetHeader { total: block.parts_total, hash: block.parts_hash.0.into() };
    wire::BlockId { hash: block.hash.0.into(), parts }
}

fn timestamp(time: Time) -> wire::Timestamp {
    let (seconds, nanos) = time.to_unix();
    wire::Timestamp { seconds, nanos }
}

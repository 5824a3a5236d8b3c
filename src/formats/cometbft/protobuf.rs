//! The protobuf that CometBFT signs and hashes.

use prost::Message;

use super::{Ballot, BlockId, Evidence, Time, Vote, VoteType, wire};
use crate::crypto::Malformed;
use crate::types::Digest;

impl Ballot {
    /// The bytes that a validator signs: the canonical vote, after its length.
    pub fn sign_bytes(&self, chain_id: &str) -> Vec<u8> {
        let vote = wire::CanonicalVote {
            vote_type: self.vote_type.number(),
            height: self.height,
            round: self.round.into(),
            block_id: self.block_id.map(BlockId::to_wire),
            timestamp: self.timestamp.to_wire(),
            chain_id: chain_id.into(),
        };
        vote.encode_length_delimited_to_vec()
    }

    /// A node puts the two votes of evidence in the order of this key, so nil comes first.
    pub(super) fn order_key(&self) -> Option<(Digest, Vec<u8>)> {
        self.block_id.map(|block| (block.hash, block.to_wire().parts.encode_to_vec()))
    }
}

impl Vote {
    pub(in crate::formats) fn to_protobuf(&self) -> Vec<u8> {
        self.to_wire().encode_to_vec()
    }

    /// Reads what [`Self::to_protobuf`] wrote, less the extensions.
    pub(in crate::formats) fn from_protobuf(bytes: &[u8]) -> Option<Self> {
        Self::from_wire(wire::Vote::decode(bytes).ok()?).map(Self::without_extensions)
    }

    fn from_wire(vote: wire::Vote) -> Option<Self> {
        let ballot = Ballot {
            vote_type: VoteType::ALL.iter().copied().find(|known| known.number() == vote.vote_type)?,
            height: vote.height,
            round: vote.round,
            block_id: BlockId::from_wire(vote.block_id).ok()?,
            timestamp: Time::from_wire(&vote.timestamp)?,
        };
        let address = vote.validator_address.try_into().ok()?;
        let signed = Self::new(ballot, address, vote.validator_index, vote.signature).ok()?;
        let extensions =
            [vote.extension, vote.extension_signature, vote.non_rp_extension, vote.non_rp_extension_signature];
        Some(signed.with_extensions(extensions))
    }

    fn to_wire(&self) -> wire::Vote {
        let [extension, extension_signature, non_rp_extension, non_rp_extension_signature] =
            self.extensions.as_deref().cloned().unwrap_or_default();
        wire::Vote {
            vote_type: self.ballot.vote_type.number(),
            height: self.ballot.height,
            round: self.ballot.round,
            block_id: self.ballot.block_id.map(BlockId::to_wire).unwrap_or_default(),
            timestamp: self.ballot.timestamp.to_wire(),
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
        Digest::of(self.to_protobuf())
    }

    /// Reads a `DuplicateVoteEvidence` message, as a transaction carries it.
    pub(in crate::formats) fn from_protobuf(bytes: &[u8]) -> Option<Self> {
        let evidence = wire::DuplicateVoteEvidence::decode(bytes).ok()?;
        Some(Self {
            votes: [Vote::from_wire(evidence.vote_a)?, Vote::from_wire(evidence.vote_b)?],
            total_voting_power: evidence.total_voting_power,
            validator_power: evidence.validator_power,
            timestamp: Time::from_wire(&evidence.timestamp)?,
        })
    }

    pub(in crate::formats) fn to_protobuf(&self) -> Vec<u8> {
        let mut votes = self.votes.each_ref();
        votes.sort_by_key(|vote| vote.ballot.order_key());
        let evidence = wire::DuplicateVoteEvidence {
            vote_a: votes[0].to_wire(),
            vote_b: votes[1].to_wire(),
            total_voting_power: self.total_voting_power,
            validator_power: self.validator_power,
            timestamp: self.timestamp.to_wire(),
        };
        evidence.encode_to_vec()
    }
}

impl BlockId {
    pub(super) fn to_wire(self) -> wire::BlockId {
        let parts = wire::PartSetHeader { total: self.parts_total, hash: self.parts_hash.0.into() };
        wire::BlockId { hash: self.hash.0.into(), parts }
    }

    /// `None` for nil.
    pub(super) fn from_wire(block: wire::BlockId) -> Result<Option<Self>, Malformed> {
        Self::from_parts(block.hash, block.parts.total, block.parts.hash)
    }
}

impl Time {
    pub(super) fn to_wire(self) -> wire::Timestamp {
        let (seconds, nanos) = self.to_unix();
        wire::Timestamp { seconds, nanos }
    }

    pub(super) fn from_wire(time: &wire::Timestamp) -> Option<Self> {
        Self::from_unix(time.seconds, time.nanos)
    }
}

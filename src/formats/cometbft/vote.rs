//! A CometBFT vote.

use super::{ConsensusKey, Time};
use crate::crypto::{Malformed, PublicKey, SecretKey, SignatureClaim};
use crate::types::{Digest, keywords};

/// Heights are signed 64-bit integers on the wire; rounds and indexes are signed 32-bit ones.
pub(super) const MAX_HEIGHT: u64 = i64::MAX as u64;
pub(super) const MAX_SMALL: u32 = i32::MAX as u32;

/// The most that a vote's extensions and their signatures may take up together.
const MAX_EXTENSION_BYTES: usize = 16 << 10;
const MAX_SIGNATURE_BYTES: usize = 64;

keywords! {
    /// The step of a round that a vote belongs to.
    pub enum VoteType {
        /// The first step: type 1.
        Prevote = "prevote",
        /// The second step: type 2.
        Precommit = "precommit",
    }
}

impl VoteType {
    pub(super) fn number(self) -> u32 {
        match self {
            Self::Prevote => 1,
            Self::Precommit => 2,
        }
    }
}

/// The block that a vote is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockId {
    /// The block's hash.
    pub hash: Digest,
    /// How many parts it is sent in: 1 or more.
    pub parts_total: u32,
    /// The Merkle root of those parts.
    pub parts_hash: Digest,
}

/// The fields that a vote signs, together with a chain id.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ballot {
    /// Prevote or precommit.
    pub vote_type: VoteType,
    /// The height, from 1 to 2^63 - 1. It is the vote's position.
    pub height: u64,
    /// The round, from 0 to 2^31 - 1.
    pub round: u32,
    /// The vote's value. `None` is a vote for nil.
    pub block_id: Option<BlockId>,
    /// The signer's own clock.
    pub timestamp: Time,
}

impl Ballot {
    /// Signs the ballot as the validator at `validator_index` of its set.
    pub fn sign(self, chain_id: &str, key: &SecretKey, validator_index: u32) -> Result<Vote, Malformed> {
        let address = ConsensusKey::from(&key.public()).address();
        Vote::new(self, address, validator_index, key.sign(&self.sign_bytes(chain_id)).into())
    }
}

/// A signed vote.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Vote {
    pub(super) ballot: Ballot,
    pub(super) signature: Vec<u8>,
    // The rest is not signed, so anybody can change it.
    pub(super) address: [u8; 20],
    pub(super) validator_index: u32,
    /// Protobuf fields 9 to 12, unless all are empty. They count only towards the hash of evidence.
    pub(super) extensions: Option<Box<[Vec<u8>; 4]>>,
}

impl Vote {
    pub(crate) fn new(
        ballot: Ballot,
        address: [u8; 20],
        validator_index: u32,
        signature: Vec<u8>,
    ) -> Result<Self, Malformed> {
        let ranges = [
            ("height", ballot.height, 1..=MAX_HEIGHT),
            ("round", ballot.round.into(), 0..=MAX_SMALL.into()),
            ("validator_index", validator_index.into(), 0..=MAX_SMALL.into()),
            ("parts_total", ballot.block_id.map_or(1, |block| block.parts_total.into()), 1..=u32::MAX.into()),
        ];
        if let Some((name, found, range)) = ranges.into_iter().find(|(_, found, range)| !range.contains(found)) {
            let (min, max) = range.into_inner();
            return Err(Malformed::new(format!("expected a number from {min} to {max}, found {found}")).within(name));
        }
        Ok(Self { ballot, signature, address, validator_index, extensions: None })
    }

    /// What the vote says.
    pub fn ballot(&self) -> &Ballot {
        &self.ballot
    }

    /// The [address](super::address) of the key that the vote claims to be signed with.
    pub fn validator_address(&self) -> [u8; 20] {
        self.address
    }

    pub(crate) fn validator_index(&self) -> u32 {
        self.validator_index
    }

    pub(crate) fn signature(&self) -> &[u8] {
        &self.signature
    }

    /// Whether `key` signed this vote for `chain_id`, by a node's rules: ZIP-215, or ECDSA with a low `s`.
    pub fn verify(&self, chain_id: &str, key: &PublicKey) -> bool {
        self.claim(key, chain_id).holds()
    }

    pub(super) fn claim<'a>(&'a self, key: &'a PublicKey, chain_id: &str) -> SignatureClaim<'a> {
        SignatureClaim { key, message: self.ballot.sign_bytes(chain_id), signature: &self.signature }
    }

    pub(super) fn with_extensions(self, fields: [Vec<u8>; 4]) -> Self {
        Self { extensions: fields.iter().any(|bytes| !bytes.is_empty()).then(|| fields.into()), ..self }
    }

    pub(in crate::formats) fn without_extensions(self) -> Self {
        Self { extensions: None, ..self }
    }

    /// Whether the extensions, if any, are small, and a node would take a vote that carries them.
    pub(super) fn has_acceptable_extensions(&self) -> bool {
        let Some(fields) = &self.extensions else { return true };
        let is_block_precommit = self.ballot.vote_type == VoteType::Precommit && self.ballot.block_id.is_some();
        let is_signed = |[extension, signature]: &[Vec<u8>; 2]| {
            signature.len() <= MAX_SIGNATURE_BYTES && (extension.is_empty() || !signature.is_empty())
        };
        is_block_precommit
            && fields.as_chunks::<2>().0.iter().all(is_signed)
            && fields.iter().map(Vec::len).sum::<usize>() <= MAX_EXTENSION_BYTES
    }
}

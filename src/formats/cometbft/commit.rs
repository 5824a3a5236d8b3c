//! A commit: the precommits of one height and round, with what they share written once.

use std::fmt;
use std::str::FromStr;

use prost::Message as _;

use super::merkle::merkle_root;
use super::spelling::{optional, required};
use super::vote::MAX_HEIGHT;
use super::{Ballot, BlockId, Member, Time, Vote, VoteType, json, wire};
use crate::crypto::{Json, Malformed, from_base64, to_base64};
use crate::formats::common::field;
use crate::types::{Digest, InvalidValue, text_form};

/// A commit, unverified. The default is the empty one that a chain's first block carries. Its text form is its
/// protobuf in base64.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Commit {
    pub height: u64,
    pub round: u32,
    pub block_id: Option<BlockId>,
    /// One for each validator, in the order of the set.
    pub signatures: Vec<CommitSig>,
}

/// What one validator gave to a commit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct CommitSig {
    pub flag: BlockIdFlag,
    /// Some nodes never compare this with the set, so it serves only the commit's hash.
    pub stated_address: Vec<u8>,
    pub timestamp: Time,
    pub signature: Vec<u8>,
}

/// What an entry of a commit is for, with CometBFT's numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BlockIdFlag {
    Absent = 1,
    Commit = 2,
    Nil = 3,
}

impl BlockIdFlag {
    fn numbered(number: usize) -> Option<Self> {
        [Self::Absent, Self::Commit, Self::Nil].into_iter().find(|flag| *flag as usize == number)
    }

    fn read(json: &Json<'_>) -> Result<Self, Malformed> {
        json::variant(json, &["BLOCK_ID_FLAG_ABSENT", "BLOCK_ID_FLAG_COMMIT", "BLOCK_ID_FLAG_NIL"])
            .and_then(Self::numbered)
            .ok_or_else(|| field::expected("1 (absent), 2 (the block) or 3 (nil)", json))
    }
}

impl CommitSig {
    pub const ABSENT: Self =
        Self { flag: BlockIdFlag::Absent, stated_address: Vec::new(), timestamp: Time::UNSET, signature: Vec::new() };

    fn read(json: &Json<'_>) -> Result<Self, Malformed> {
        Ok(Self {
            flag: required(json, "block_id_flag", BlockIdFlag::read)?,
            stated_address: optional(json, "validator_address", json::bytes::<20>)?.unwrap_or_default(),
            timestamp: optional(json, "timestamp", json::time)?.unwrap_or(Time::UNSET),
            signature: optional(json, "signature", json::bytes::<64>)?.unwrap_or_default(),
        })
    }

    /// Whether the validator missed the block. A vote for nil is no miss.
    pub fn is_absent(&self) -> bool {
        self.flag == BlockIdFlag::Absent
    }

    fn to_wire(&self) -> wire::CommitSig {
        wire::CommitSig {
            block_id_flag: self.flag as u32,
            validator_address: self.stated_address.clone(),
            timestamp: self.timestamp.to_wire(),
            signature: self.signature.clone(),
        }
    }
}

impl Commit {
    /// Reads a `commit` or `last_commit` object.
    pub fn read(json: &Json<'_>) -> Result<Self, Malformed> {
        Ok(Self {
            height: required(json, "height", |json| field::integer(json, 0, MAX_HEIGHT))?,
            round: optional(json, "round", json::round)?.unwrap_or(0),
            block_id: optional(json, "block_id", json::block_id)?.flatten(),
            signatures: optional(json, "signatures", |list| field::list(list, CommitSig::read))?.unwrap_or_default(),
        })
    }

    /// What the next header's `last_commit_hash` is for this commit. It covers the entries alone.
    pub fn hash(&self) -> Digest {
        merkle_root(&self.signatures.iter().map(|entry| entry.to_wire().encode_to_vec()).collect::<Vec<_>>())
    }

    /// The precommits, for the block or for nil, unverified. Each is given to the member at its index, whatever address
    /// it states. Those of members whose keys the portal cannot use are left out.
    pub fn votes(&self, members: &[Member]) -> Vec<Vote> {
        let vote = |(index, (entry, member)): (u32, (&CommitSig, &Member))| {
            member.public_key()?;
            Vote::new(self.ballot(entry.flag, entry.timestamp)?, member.address(), index, entry.signature.clone()).ok()
        };
        (0..).zip(self.signatures.iter().zip(members)).filter_map(vote).collect()
    }

    /// The precommit that the JSON of one entry stands for, by the address that it states. `None` for an absence.
    pub(in crate::formats) fn vote(&self, entry: &Json<'_>, validator_index: u32) -> Result<Option<Vote>, Malformed> {
        let flag = required(entry, "block_id_flag", BlockIdFlag::read)?;
        let Some(undated) = self.ballot(flag, Time::UNSET) else { return Ok(None) };
        let timestamp = required(entry, "timestamp", json::time)?;
        json::signed(Ballot { timestamp, ..undated }, validator_index, entry).map(Some)
    }

    fn ballot(&self, flag: BlockIdFlag, timestamp: Time) -> Option<Ballot> {
        let block_id = match flag {
            BlockIdFlag::Absent => return None,
            BlockIdFlag::Commit => self.block_id,
            BlockIdFlag::Nil => None,
        };
        Some(Ballot { vote_type: VoteType::Precommit, height: self.height, round: self.round, block_id, timestamp })
    }

    pub(super) fn to_wire(&self) -> wire::Commit {
        wire::Commit {
            height: self.height,
            round: self.round,
            block_id: self.block_id.map(BlockId::to_wire).unwrap_or_default(),
            signatures: self.signatures.iter().map(CommitSig::to_wire).collect(),
        }
    }

    fn from_wire(commit: wire::Commit) -> Option<Self> {
        let entry = |entry: wire::CommitSig| {
            Some(CommitSig {
                flag: BlockIdFlag::numbered(entry.block_id_flag as usize)?,
                stated_address: entry.validator_address,
                timestamp: Time::from_wire(&entry.timestamp)?,
                signature: entry.signature,
            })
        };
        Some(Self {
            height: commit.height,
            round: commit.round,
            block_id: BlockId::from_wire(commit.block_id).ok()?,
            signatures: commit.signatures.into_iter().map(entry).collect::<Option<_>>()?,
        })
    }
}

impl fmt::Display for Commit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&to_base64(&self.to_wire().encode_to_vec()))
    }
}

impl FromStr for Commit {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        let read = || Self::from_wire(wire::Commit::decode(&from_base64(text)?[..]).ok()?);
        read().ok_or_else(|| InvalidValue::expected("a CometBFT commit, as protobuf in base64", text))
    }
}

text_form!(Commit, "A CometBFT commit, as protobuf in base64.", "^[0-9A-Za-z+/=]+$", "GgISAA==");

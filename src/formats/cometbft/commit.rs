//! A commit: the precommits of one height and round, with what they share written once.

use super::{Ballot, BlockId, Vote, VoteType, json};
use crate::crypto::{Json, Malformed};
use crate::formats::field::{self, required};

const FLAGS: [&str; 3] = ["BLOCK_ID_FLAG_ABSENT", "BLOCK_ID_FLAG_COMMIT", "BLOCK_ID_FLAG_NIL"];

/// What the entries of a commit's `signatures` share.
#[derive(Debug)]
pub(in crate::formats) struct Commit {
    height: u64,
    round: u32,
    block_id: Option<BlockId>,
}

impl Commit {
    pub fn read(json: &Json<'_>) -> Result<Self, Malformed> {
        json::subject(json).map(|(height, round, block_id)| Self { height, round, block_id })
    }

    /// The precommit that an entry stands for, or `None` if its signer was absent.
    pub fn vote(&self, entry: &Json<'_>, validator_index: u32) -> Result<Option<Vote>, Malformed> {
        let flag = |flag: &Json<'_>| {
            json::variant(flag, &FLAGS).ok_or_else(|| field::expected("1 (absent), 2 (the block) or 3 (nil)", flag))
        };
        let block_id = match required(entry, "block_id_flag", flag)? {
            1 => return Ok(None),
            2 => self.block_id,
            _ => None,
        };
        let timestamp = required(entry, "timestamp", field::parsed)?;
        let ballot =
            Ballot { vote_type: VoteType::Precommit, height: self.height, round: self.round, block_id, timestamp };
        json::signed(ballot, validator_index, entry).map(Some)
    }
}

//! A block without its transactions, and the checks of its parts against its header.

use super::json::EXTENSIONS;
use super::merkle::merkle_root;
use super::spelling::{member, optional, required, spells};
use super::{Commit, Evidence, Header, LightClientAttack, VerifyError, unwrapped};
use crate::crypto::{Json, Malformed};
use crate::formats::common::field;
use crate::types::Digest;

const VOTE_FIELDS: [&str; 8] =
    ["type", "height", "round", "block_id", "timestamp", "validator_address", "validator_index", "signature"];

/// A block as a node served it, unverified.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Block {
    pub header: Header,
    /// The commit for the block before.
    pub last_commit: Commit,
    pub evidence: Vec<BlockEvidence>,
    /// Whether the portal knows the exact protobuf of all the evidence. If not, a wrong hash may be our error.
    is_encoding_known: bool,
}

/// One item of a block's evidence.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum BlockEvidence {
    DuplicateVote(Box<Evidence>),
    LightClientAttack(LightClientAttack),
    /// Of a kind or in a form that the portal cannot read.
    Unreadable,
}

/// What the header says of a block's evidence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub(crate) enum EvidenceCheck {
    /// The list is the block's, whole.
    Verified,
    /// The list has an item that the portal cannot hash, so the node may have added or left out any.
    Unhashable,
}

impl BlockEvidence {
    pub fn read(json: &Json<'_>) -> Self {
        if LightClientAttack::is_shape_of(json) {
            return LightClientAttack::read(json).map_or(Self::Unreadable, Self::LightClientAttack);
        }
        Evidence::read(json).map_or(Self::Unreadable, |evidence| Self::DuplicateVote(evidence.into()))
    }

    /// What a header's `evidence_hash` is for this list, unless an item is unreadable.
    pub fn hash_list(items: &[Self]) -> Option<Digest> {
        let leaf = |item: &Self| match item {
            Self::DuplicateVote(evidence) => Some(evidence.to_protobuf()),
            Self::LightClientAttack(attack) => Some(attack.to_protobuf()),
            Self::Unreadable => None,
        };
        items.iter().map(leaf).collect::<Option<Vec<_>>>().map(|leaves| merkle_root(&leaves))
    }
}

impl Block {
    /// Reads the `block` object of a node's `/block` result.
    pub fn read(json: &Json<'_>) -> Result<Self, Malformed> {
        let read_item = |item: &Json<'_>| Ok((BlockEvidence::read(item), is_plain_duplicate_vote(item)));
        let items = optional(json, "evidence", |json| optional(json, "evidence", |list| field::list(list, read_item)))?;
        let items = items.flatten().unwrap_or_default();
        Ok(Self {
            header: required(json, "header", Header::read)?,
            last_commit: optional(json, "last_commit", Commit::read)?.unwrap_or_default(),
            is_encoding_known: items.iter().all(|(_, is_plain)| *is_plain),
            evidence: items.into_iter().map(|(item, _)| item).collect(),
        })
    }

    /// Checks the last commit and the evidence against the header, which the caller must verify.
    ///
    /// No hash covers the last commit's round: only verifying its signatures shows that to be true.
    pub fn check_contents(&self) -> Result<EvidenceCheck, VerifyError> {
        let Self { header, last_commit, .. } = self;
        let is_first = header.last_block_id.is_none();
        if last_commit.hash().0 != header.last_commit_hash[..]
            || last_commit.block_id != header.last_block_id
            || !(is_first || last_commit.height == header.height - 1)
        {
            return Err(VerifyError::WrongLastCommit);
        }
        let has_none = merkle_root(&[]).0 == header.evidence_hash[..];
        match BlockEvidence::hash_list(&self.evidence) {
            Some(hash) if hash.0 == header.evidence_hash[..] => Ok(EvidenceCheck::Verified),
            _ if has_none => Err(VerifyError::WrongEvidence),
            Some(_) if self.is_encoding_known => Err(VerifyError::WrongEvidence),
            _ => Ok(EvidenceCheck::Unhashable),
        }
    }
}

/// Whether the item's protobuf is the same in every version. A light-client attack's is not, and some chains add
/// fields to a vote.
fn is_plain_duplicate_vote(item: &Json<'_>) -> bool {
    let is_known = |key: &str| VOTE_FIELDS.iter().chain(&EXTENSIONS).any(|name| spells(key, name));
    ["vote_a", "vote_b"]
        .iter()
        .all(|name| member(unwrapped(item), name).is_some_and(|vote| vote.members().all(|(key, _)| is_known(key))))
}

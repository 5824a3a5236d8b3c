//! The kinds of statement: the fields of each, and which of them are its slot and which its value.

use std::borrow::Cow;

use super::DecryptionShare;
use crate::crypto::{Json, Malformed};
use crate::formats::common::field::{self, required};
use crate::types::{Digest, Offence, keywords};

keywords! {
    /// The step of a view that a vote belongs to.
    pub enum Phase {
        /// The first step.
        Prepare = "prepare",
        /// The second step.
        Commit = "commit",
    }
}

/// What a statement says: its `kind` and that kind's fields.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// A vote for a block. One for each position, view and phase.
    Vote {
        /// The attempt at this position.
        view: u64,
        /// The step of that attempt.
        phase: Phase,
        /// The block voted for.
        block_hash: Digest,
    },
    /// A leader's proposal. One for each position and view.
    Proposal {
        /// The attempt at this position.
        view: u64,
        /// The block proposed.
        block_hash: Digest,
    },
    /// A witness's share of a result. One for each position, instance and prestate.
    Share {
        /// The consensus instance, which the network must tie to one position.
        consensus_id: Digest,
        /// The state that the instance starts from.
        prestate_hash: Digest,
        /// The result witnessed.
        result_id: Digest,
    },
    /// A vertex of a DAG. One for each position.
    Vertex {
        /// The vertices that it builds on, strictly ascending.
        parents: Vec<Digest>,
        /// The batches that it carries, none twice.
        batches: Vec<Digest>,
        /// The anchor that it names.
        anchor: Digest,
    },
    /// The state after a position. One for each position.
    StateRoot {
        /// The root of that state.
        root: Digest,
    },
    /// A share of a threshold decryption. A second one is no offence; a wrong one is.
    DecryptionShare(DecryptionShare),
}

impl Content {
    pub(super) fn read(json: &Json<'_>) -> Result<Self, Malformed> {
        let hash = |key| required(json, key, field::hash);
        let hashes = |key| required(json, key, |list| field::list(list, field::hash));
        let view = || required(json, "view", field::unsigned);
        Ok(match required(json, "kind", field::text)? {
            "vote" => Self::Vote {
                view: view()?,
                phase: required(json, "phase", field::parsed)?,
                block_hash: hash("block_hash")?,
            },
            "proposal" => Self::Proposal { view: view()?, block_hash: hash("block_hash")? },
            "share" => Self::Share {
                consensus_id: hash("consensus_id")?,
                prestate_hash: hash("prestate_hash")?,
                result_id: hash("result_id")?,
            },
            "vertex" => {
                Self::Vertex { parents: hashes("parents")?, batches: hashes("batches")?, anchor: hash("anchor")? }
            }
            "state_root" => Self::StateRoot { root: hash("root")? },
            "decryption_share" => Self::DecryptionShare(DecryptionShare {
                share_key: hash("share_key")?.0,
                ciphertext: hash("ciphertext")?.0,
                share: hash("share")?.0,
                proof: required(json, "proof", field::hex)?,
            }),
            other => {
                let kinds = "one of vote, proposal, share, vertex, state_root, decryption_share";
                return Err(field::expected(kinds, &Json::text(other)).within("kind"));
            }
        })
    }

    /// The word for this kind of statement.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Vote { .. } => "vote",
            Self::Proposal { .. } => "proposal",
            Self::Share { .. } => "share",
            Self::Vertex { .. } => "vertex",
            Self::StateRoot { .. } => "state_root",
            Self::DecryptionShare(_) => "decryption_share",
        }
    }

    /// The kind's own fields, normalised.
    pub(super) fn fields(&self) -> Vec<(&'static str, Json<'static>)> {
        let hash = |hash: &Digest| Json::hex(hash.0);
        let hashes = |list: &[Digest]| Json::Array(list.iter().map(hash).collect());
        match self {
            Self::Vote { view, phase, block_hash } => vec![
                ("view", Json::integer(*view)),
                ("phase", Json::text(phase.as_str())),
                ("block_hash", hash(block_hash)),
            ],
            Self::Proposal { view, block_hash } => {
                vec![("view", Json::integer(*view)), ("block_hash", hash(block_hash))]
            }
            Self::Share { consensus_id, prestate_hash, result_id } => vec![
                ("consensus_id", hash(consensus_id)),
                ("prestate_hash", hash(prestate_hash)),
                ("result_id", hash(result_id)),
            ],
            Self::Vertex { parents, batches, anchor } => {
                vec![("parents", hashes(parents)), ("batches", hashes(batches)), ("anchor", hash(anchor))]
            }
            Self::StateRoot { root } => vec![("root", hash(root))],
            Self::DecryptionShare(share) => vec![
                ("ciphertext", Json::hex(share.ciphertext)),
                ("share_key", Json::hex(share.share_key)),
                ("share", Json::hex(share.share)),
                ("proof", Json::hex(&share.proof)),
            ],
        }
    }

    pub(super) fn slot(&self) -> Cow<'static, str> {
        let kind = self.kind();
        match self {
            Self::Vote { view, phase, .. } => format!("{kind}/{view}/{phase}").into(),
            Self::Proposal { view, .. } => format!("{kind}/{view}").into(),
            Self::Share { consensus_id, prestate_hash, .. } => format!("{kind}/{consensus_id}/{prestate_hash}").into(),
            Self::Vertex { .. } | Self::StateRoot { .. } => kind.into(),
            Self::DecryptionShare(share) => format!("{kind}/{}", Digest(share.ciphertext)).into(),
        }
    }

    /// A hash of the fields outside the slot.
    pub(super) fn value(&self) -> Digest {
        match self {
            Self::Vote { block_hash, .. } | Self::Proposal { block_hash, .. } => *block_hash,
            Self::Share { result_id, .. } => Digest::of_parts(&[b"result_id", &result_id.0]),
            Self::StateRoot { root } => Digest::of_parts(&[b"root", &root.0]),
            Self::Vertex { parents, batches, anchor } => {
                // Without the count, moving a hash from `parents` to `batches` would give the same value.
                let mut bytes = (parents.len() as u64).to_be_bytes().to_vec();
                bytes.extend(parents.iter().chain(batches).chain([anchor]).flat_map(|hash| hash.0));
                Digest::of(bytes)
            }
            Self::DecryptionShare(share) => Digest::of_parts(&[&share.share_key, &share.share, &share.proof]),
        }
    }

    /// The offence that two values in one slot of this kind are, if any.
    pub fn conflict(&self) -> Option<Offence> {
        match self {
            Self::Vote { .. } | Self::Proposal { .. } | Self::Share { .. } | Self::Vertex { .. } => {
                Some(Offence::Equivocation)
            }
            Self::StateRoot { .. } => Some(Offence::BadStateRoot),
            Self::DecryptionShare(_) => None,
        }
    }

    /// The offence that this one statement shows, with no second one, if any.
    pub(super) fn offence_by_itself(&self) -> Option<Offence> {
        match self {
            Self::Vertex { parents, batches, .. } => {
                let mut batches = batches.clone();
                batches.sort_unstable();
                let ascends = |list: &[Digest]| list.is_sorted_by(|a, b| a < b);
                (!ascends(parents) || !ascends(&batches)).then_some(Offence::InvalidVertex)
            }
            Self::DecryptionShare(share) => (!share.is_correct()).then_some(Offence::BadDecryptionShare),
            _ => None,
        }
    }
}

//! The votes and duplicate-vote evidence of Tendermint 0.34 and every CometBFT since.

mod commit;
mod evidence;
mod json;
mod protobuf;
#[cfg(test)]
mod tests;
mod time;
mod vote;

pub(super) use commit::Commit;
pub use evidence::Evidence;
pub(super) use evidence::{EVIDENCE_TYPE, unwrapped};
pub use time::Time;
pub use vote::{Ballot, BlockId, Vote, VoteType};

use crate::crypto::PublicKey;
use crate::types::Digest;

/// The address by which votes name an Ed25519 key: the first 20 bytes of its SHA-256. `None` for any other key.
pub fn address(key: &PublicKey) -> Option<[u8; 20]> {
    Digest::of(key.ed25519_bytes()?).0.first_chunk().copied()
}

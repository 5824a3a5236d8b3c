//! The votes and duplicate-vote evidence of Tendermint 0.34 and every CometBFT since.

// Within the crate this also has headers, validator sets, commits and the light client's rules.

mod attack;
mod block;
mod commit;
mod compact;
mod error;
mod evidence;
mod format;
mod header;
mod json;
mod key;
mod light;
mod merkle;
mod protobuf;
mod spelling;
#[cfg(test)]
mod tests;
mod time;
mod validators;
mod vote;
mod wire;

pub(crate) use attack::LightClientAttack;
pub(crate) use block::{Block, BlockEvidence, EvidenceCheck};
pub(crate) use commit::{BlockIdFlag, Commit, CommitSig};
pub(crate) use compact::CompactCommit;
pub(crate) use error::VerifyError;
pub use evidence::Evidence;
pub(super) use evidence::unwrapped;
pub(super) use format::CometBft;
pub(crate) use header::Header;
pub use key::address;
pub(crate) use key::{ConsensusKey, KeyKind};
pub(crate) use light::{LightBlock, Trusted, read_signed_header};
pub use time::Time;
pub(crate) use validators::{MAX_VALIDATORS, Member, ValidatorSet};
pub use vote::{Ballot, BlockId, Vote, VoteType};

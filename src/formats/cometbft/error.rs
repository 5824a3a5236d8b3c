//! Why a header or a block is not accepted.

use super::KeyKind;
use crate::types::excerpt;

/// A failed check of what a node served or a journal holds. The caller's message adds the height.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum VerifyError {
    #[error("the header is of the chain {}, not of {}", excerpt(.found), excerpt(.expected))]
    WrongChain { expected: String, found: String },
    #[error("the header has height {found}, which does not follow {trusted}")]
    WrongHeight { trusted: u64, found: u64 },
    #[error("the header's time is not after that of the header before it")]
    TimeNotLater,
    #[error("the header does not name the block before it")]
    BrokenLink,
    #[error("the header's validators are not those that the header before it announced")]
    UnannouncedValidators,
    #[error("the validator list does not have the hash that the header gives")]
    WrongValidators,
    #[error("the validator list has a key of kind {0}, and its hash cannot be checked")]
    UnhashableValidators(KeyKind),
    #[error("the commit is for another block than the header")]
    CommitForAnotherBlock,
    #[error("the commit has {entries} entries for {validators} validators")]
    CommitSize { entries: usize, validators: usize },
    #[error("the commit's signature at index {index} does not verify")]
    BadSignature { index: usize },
    #[error("the commit is signed by a power of {signed} out of {total}, which is not over two thirds")]
    TooFewSigned { signed: u64, total: u64 },
    #[error(
        "a power of {unusable} out of {total} has keys that are weak, or neither Ed25519 nor secp256k1, \
         and the other signers do not have over two thirds"
    )]
    UnusableKeys { unusable: u64, total: u64 },
    #[error("the signers had a power of {signed} out of {total} in the trusted set, which is not over one third")]
    TooFewTrusted { signed: u64, total: u64 },
    #[error("the block's last_commit is not the one that its header gives")]
    WrongLastCommit,
    #[error("the block's evidence does not have the hash that its header gives")]
    WrongEvidence,
}

impl VerifyError {
    /// Whether an honest node can cause this, by serving a chain whose keys the portal cannot check.
    pub fn is_unsupported(&self) -> bool {
        matches!(self, Self::UnhashableValidators(_) | Self::UnusableKeys { .. })
    }
}

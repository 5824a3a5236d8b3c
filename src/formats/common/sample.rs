//! The inputs for made-up votes and proofs with true signatures, which the demo and `slashgate sign` make. The same
//! inputs always give the same bytes.

use crate::crypto::SecretKey;
use crate::types::{Name, Offence, Position, ValidatorId};

/// A validator with its secret key.
#[derive(Clone)]
pub(crate) struct SampleSigner {
    pub chain_id: String,
    pub id: ValidatorId,
    pub key: SecretKey,
}

/// The proof to make up.
pub(crate) struct SampleProof<'a> {
    pub accused: &'a SampleSigner,
    pub offence: Offence,
    pub position: Position,
    /// For a bad anchor, the validators that sign the other anchor.
    pub witnesses: &'a [SampleSigner],
    /// Left out by a format whose proofs name no reporter.
    pub reporter: Option<Name>,
}

//! Why a proof or a message is refused.

use crate::crypto::Malformed;
use crate::types::keywords;

/// Why a proof or a signed message is refused. The cause is always in the input.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{detail}")]
pub struct Fault {
    /// The stable reason.
    pub code: FaultCode,
    /// A sentence that names the field and how to fix it.
    pub detail: String,
}

keywords! {
    /// The stable reason for a [`Fault`].
    #[non_exhaustive]
    pub enum FaultCode {
        /// The document cannot be read.
        Malformed = "malformed",
        /// The document, or one item of it, is over a limit.
        TooLarge = "too_large",
        /// The evidence is in a format that this network does not take.
        UnsupportedFormat = "unsupported_format",
        /// The document holds no evidence.
        NoEvidence = "no_evidence",
        /// The document holds several proofs where one is wanted.
        SeveralItems = "several_items",
        /// A statement names another chain.
        WrongChain = "wrong_chain",
        /// The signer is not in the registry.
        UnknownValidator = "unknown_validator",
        /// The first message's signature fails.
        SigAInvalid = "sig_a_invalid",
        /// The signature of a message after the first fails.
        SigBInvalid = "sig_b_invalid",
        /// The two messages have the same value.
        SameTuple = "same_tuple",
        /// The two messages are in different slots.
        DifferentRoundOrLevel = "different_round_or_level",
        /// A message names another sender than the accused.
        SenderMismatch = "sender_mismatch",
        /// The proof names another round than its votes.
        RoundMismatch = "round_mismatch",
        /// The proof states another hash than its votes have.
        EvidenceHashMismatch = "evidence_hash_mismatch",
        /// The witnesses of a bad anchor are no quorum.
        NoQuorum = "no_quorum",
        /// The statements verify, and show nothing of the offence named.
        NoOffence = "no_offence",
        /// The signature of a lone message fails.
        BadSignature = "bad_signature",
    }
}

impl Fault {
    pub(crate) fn new(code: FaultCode, detail: impl Into<String>) -> Self {
        Self { code, detail: detail.into() }
    }
}

impl From<Malformed> for Fault {
    fn from(error: Malformed) -> Self {
        Self::new(FaultCode::Malformed, error.to_string())
    }
}

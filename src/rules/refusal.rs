//! The two kinds of error: a `Refusal` of the input, or a `Failure` of our own.

use std::sync::Arc;

use crate::crypto::Malformed;
use crate::formats::{Fault, FaultCode};
use crate::types::keywords;

keywords! {
    /// The stable name of a refusal.
    pub(crate) enum Code {
        Malformed = "malformed",
        BadSignature = "bad_signature",
        NotAuthorized = "not_authorized",
        NotFound = "not_found",
        MethodNotAllowed = "method_not_allowed",
        RequestTimeout = "request_timeout",
        Saturated = "saturated",
        NotFrozen = "not_frozen",
        NotAReduction = "not_a_reduction",
        NotJailed = "not_jailed",
        JailNotOver = "jail_not_over",
        PermanentlyRemoved = "permanently_removed",
        StakeBelowMinimum = "stake_below_minimum",
        NotBonded = "not_bonded",
        NotWithdrawable = "not_withdrawable",
        CaseOpen = "case_open",
        IdInUse = "id_in_use",
        KeyInUse = "key_in_use",
        OperatorCap = "operator_cap",
        Overlap = "overlap",
        OutOfOrder = "out_of_order",
        NotPending = "not_pending",
        NotOwed = "not_owed",
        ChainGoverned = "chain_governed",
        Withdrawn = "withdrawn",
        CursorAhead = "cursor_ahead",
        UnsupportedEncoding = "unsupported_encoding",
        TooLarge = "too_large",
        UnsupportedFormat = "unsupported_format",
        NoEvidence = "no_evidence",
        SeveralItems = "several_items",
        WrongChain = "wrong_chain",
        UnknownValidator = "unknown_validator",
        SigAInvalid = "sig_a_invalid",
        SigBInvalid = "sig_b_invalid",
        SameTuple = "same_tuple",
        DifferentRoundOrLevel = "different_round_or_level",
        SenderMismatch = "sender_mismatch",
        RoundMismatch = "round_mismatch",
        EvidenceHashMismatch = "evidence_hash_mismatch",
        NoQuorum = "no_quorum",
        NoOffence = "no_offence",
        TooEarly = "too_early",
        ActionExpired = "action_expired",
        InvalidAction = "invalid_action",
        RateLimited = "rate_limited",
        ReporterCooldown = "reporter_cooldown",
        Overloaded = "overloaded",
    }
}

impl Code {
    /// A refusal with this code. The detail names the cause, and what would make the input succeed.
    pub fn because(self, detail: impl Into<String>) -> Refusal {
        Refusal { code: self, detail: detail.into() }
    }
}

/// The input is bad, or not allowed now. Nothing has changed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{code}: {detail}")]
pub(crate) struct Refusal {
    pub code: Code,
    pub detail: String,
}

impl From<Fault> for Refusal {
    fn from(fault: Fault) -> Self {
        let code = match fault.code {
            FaultCode::Malformed => Code::Malformed,
            FaultCode::TooLarge => Code::TooLarge,
            FaultCode::UnsupportedFormat => Code::UnsupportedFormat,
            FaultCode::NoEvidence => Code::NoEvidence,
            FaultCode::SeveralItems => Code::SeveralItems,
            FaultCode::WrongChain => Code::WrongChain,
            FaultCode::UnknownValidator => Code::UnknownValidator,
            FaultCode::SigAInvalid => Code::SigAInvalid,
            FaultCode::SigBInvalid => Code::SigBInvalid,
            FaultCode::SameTuple => Code::SameTuple,
            FaultCode::DifferentRoundOrLevel => Code::DifferentRoundOrLevel,
            FaultCode::SenderMismatch => Code::SenderMismatch,
            FaultCode::RoundMismatch => Code::RoundMismatch,
            FaultCode::EvidenceHashMismatch => Code::EvidenceHashMismatch,
            FaultCode::NoQuorum => Code::NoQuorum,
            FaultCode::NoOffence => Code::NoOffence,
            FaultCode::BadSignature => Code::BadSignature,
        };
        code.because(fault.detail)
    }
}

impl From<Malformed> for Refusal {
    fn from(malformed: Malformed) -> Self {
        Code::Malformed.because(malformed.to_string())
    }
}

/// We failed: the books could not be read or written. The transaction must be thrown away.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Failure(Arc<str>);

impl Failure {
    pub fn new(cause: impl std::fmt::Display) -> Self {
        Self(cause.to_string().into())
    }
}

impl From<serde_json::Error> for Failure {
    fn from(error: serde_json::Error) -> Self {
        Self::new(format!("a stored record is damaged: {error}"))
    }
}

/// A refusal or a failure.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error(transparent)]
    Failed(#[from] Failure),
}

/// Splits a result so that `?` passes a failure on, and the caller is left to handle the refusal.
pub(crate) fn split_refusal<T>(result: Result<T, Error>) -> Result<Result<T, Refusal>, Failure> {
    match result {
        Ok(value) => Ok(Ok(value)),
        Err(Error::Refused(refusal)) => Ok(Err(refusal)),
        Err(Error::Failed(failure)) => Err(failure),
    }
}

/// Returns a refusal from the enclosing function: `refuse!(NotBonded, "{id} has left")`.
macro_rules! refuse {
    ($code:ident, $($detail:tt)+) => {
        return Err($crate::rules::Code::$code.because(format!($($detail)+)).into())
    };
}
pub(crate) use refuse;

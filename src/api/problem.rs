//! The one mapping from refusals to HTTP: RFC 9457 problem documents.

use axum::Json;
use axum::http::header::{CONTENT_TYPE, RETRY_AFTER};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

use crate::rules::{Code, Error, Failure, Refusal};
use crate::types::hide_secrets;

pub(super) const MEDIA_TYPE: &str = "application/problem+json";

/// A refusal. Nothing has changed.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct Problem {
    /// The phrase of the HTTP status.
    pub title: &'static str,
    pub status: u16,
    /// A stable name for the cause, for programs to match on.
    pub code: Code,
    /// For people: the cause, and what would make the request succeed.
    pub detail: String,
    #[serde(skip)]
    retry_seconds: u64,
}

pub(super) fn status_of(code: Code) -> StatusCode {
    use Code::*;
    match code {
        Malformed => StatusCode::BAD_REQUEST,
        BadSignature | NotAuthorized => StatusCode::FORBIDDEN,
        NotFound => StatusCode::NOT_FOUND,
        MethodNotAllowed => StatusCode::METHOD_NOT_ALLOWED,
        RequestTimeout => StatusCode::REQUEST_TIMEOUT,
        Saturated | NotFrozen | NotAReduction | NotJailed | JailNotOver | PermanentlyRemoved | StakeBelowMinimum
        | NotBonded | NotWithdrawable | CaseOpen | IdInUse | KeyInUse | OperatorCap | Overlap | OutOfOrder
        | NotPending | NotOwed | ChainGoverned | Withdrawn | CursorAhead => StatusCode::CONFLICT,
        UnsupportedEncoding => StatusCode::UNSUPPORTED_MEDIA_TYPE,
        TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
        UnsupportedFormat
        | NoEvidence
        | SeveralItems
        | WrongChain
        | UnknownValidator
        | SigAInvalid
        | SigBInvalid
        | SameTuple
        | DifferentRoundOrLevel
        | SenderMismatch
        | RoundMismatch
        | EvidenceHashMismatch
        | NoQuorum
        | NoOffence
        | TooEarly
        | ActionExpired
        | InvalidAction => StatusCode::UNPROCESSABLE_ENTITY,
        RateLimited | ReporterCooldown => StatusCode::TOO_MANY_REQUESTS,
        Overloaded => StatusCode::SERVICE_UNAVAILABLE,
    }
}

/// Whether an answer with this status carries `Retry-After`.
pub(super) fn asks_for_retry(status: StatusCode) -> bool {
    matches!(status, StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE)
}

impl Problem {
    pub(super) fn retry_after(self, seconds: u64) -> Self {
        Self { retry_seconds: seconds.max(1), ..self }
    }
}

impl From<Refusal> for Problem {
    fn from(Refusal { code, detail }: Refusal) -> Self {
        let status = status_of(code);
        let title = status.canonical_reason().unwrap_or_default();
        Self { title, status: status.as_u16(), code, detail: hide_secrets(&detail), retry_seconds: 1 }
    }
}

impl From<Failure> for Problem {
    /// The cause goes to the log: it may name paths or hosts, which only the operator should see.
    fn from(failure: Failure) -> Self {
        tracing::error!(%failure, "a read failed");
        Code::Overloaded.because("the database is busy or out of reach; try again shortly").into()
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        match error {
            Error::Refused(refusal) => refusal.into(),
            Error::Failed(failure) => failure.into(),
        }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = status_of(self.code);
        let mut response = (status, [(CONTENT_TYPE, MEDIA_TYPE)], Json(&self)).into_response();
        if asks_for_retry(status) {
            response.headers_mut().insert(RETRY_AFTER, HeaderValue::from(self.retry_seconds));
        }
        response.extensions_mut().insert(self.code);
        response
    }
}

//! Making the journal verifiable by outsiders: signed checkpoints, Merkle proofs, replay, audit, export and import.

pub(crate) mod audit;
pub(crate) mod backup;
mod checkpoint;
mod difference;
mod encoding;
mod finding;
mod key;
pub(crate) mod merkle;
mod receipt;
mod replay;

pub(crate) use self::checkpoint::VerifierKey;
pub(crate) use self::encoding::base64;
pub(crate) use self::finding::{AuditError, Finding};
pub(crate) use self::key::JournalKey;
pub(crate) use self::receipt::{VerifiedReceipt, receipt, verify_receipt};

//! The journal as a log that an outsider can verify.

pub(crate) mod audit;
pub(crate) mod backup;
mod checkpoint;
mod difference;
mod finding;
mod key;
pub(crate) mod merkle;
mod receipt;
mod replay;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;

pub(crate) use self::checkpoint::{Checkpoint, VerifierKey};
pub(crate) use self::finding::{Finding, Stop};
pub(crate) use self::key::JournalKey;
pub(crate) use self::receipt::{VerifiedReceipt, receipt, verify_receipt};
use crate::crypto::from_base64;
use crate::types::{Digest, InvalidValue};

/// The most that is read in one piece: an answer in an audit, or a line in an import.
const MAX_TEXT_BYTES: usize = 64 << 20;

/// The log's formats spell all bytes in standard base64.
pub(crate) fn base64(bytes: impl AsRef<[u8]>) -> String {
    STANDARD.encode(bytes)
}

fn parse_hash(text: &str) -> Result<Digest, InvalidValue> {
    let bytes = from_base64(text).and_then(|bytes| bytes.try_into().ok());
    bytes.map(Digest).ok_or_else(|| InvalidValue::expected("a hash of 32 bytes in base64", text))
}

/// A number has one spelling: no sign, and no leading zero.
fn parse_number(text: &str) -> Result<u64, InvalidValue> {
    let number = text.parse().ok().filter(|number: &u64| number.to_string() == text);
    number.ok_or_else(|| InvalidValue::expected("a decimal number", text))
}

//! The journal as a log that an outsider can verify.

mod checkpoint;
mod key;
pub(crate) mod merkle;
mod receipt;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;

pub(crate) use self::checkpoint::{Checkpoint, VerifierKey};
pub(crate) use self::key::LogKey;
pub(crate) use self::receipt::{VerifiedReceipt, receipt, verify_receipt};
use crate::crypto::from_base64;
use crate::types::{Digest, InvalidValue};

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

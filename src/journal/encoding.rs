//! How checkpoints, receipts and exports write bytes and numbers as text.

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;

use crate::crypto::from_base64;
use crate::types::{Digest, InvalidValue};

/// The size limit of one response in an audit, and of one line in an import.
pub(super) const MAX_TEXT_BYTES: usize = 64 << 20;

/// Standard base64, which the C2SP formats use for all bytes.
pub(crate) fn base64(bytes: impl AsRef<[u8]>) -> String {
    STANDARD.encode(bytes)
}

pub(super) fn parse_hash(text: &str) -> Result<Digest, InvalidValue> {
    let bytes = from_base64(text).and_then(|bytes| bytes.try_into().ok());
    bytes.map(Digest).ok_or_else(|| InvalidValue::expected("a hash of 32 bytes in base64", text))
}

/// Accepts only the canonical spelling, with no sign and no leading zero.
pub(super) fn parse_number(text: &str) -> Result<u64, InvalidValue> {
    let number = text.parse().ok().filter(|number: &u64| number.to_string() == text);
    number.ok_or_else(|| InvalidValue::expected("a decimal number", text))
}

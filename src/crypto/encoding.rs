//! Bytes in hex and base64.

use base64::Engine as _;
use base64::engine::general_purpose::{STANDARD, STANDARD_PAD_INDIFFERENT, URL_SAFE_PAD_INDIFFERENT};

/// Reads hex in either case, with or without `0x`.
pub(crate) fn from_hex(text: &str) -> Option<Vec<u8>> {
    let digits = text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")).unwrap_or(text);
    // The decoder would strip a second prefix; the length shows it.
    const_hex::decode(digits).ok().filter(|bytes| 2 * bytes.len() == digits.len())
}

/// Reads base64 in either alphabet, with or without padding.
pub(crate) fn from_base64(text: &str) -> Option<Vec<u8>> {
    STANDARD_PAD_INDIFFERENT.decode(text).or_else(|_| URL_SAFE_PAD_INDIFFERENT.decode(text)).ok()
}

/// Reads `length` bytes in hex or base64, which the length of the text tells apart.
pub(crate) fn from_hex_or_base64(text: &str, length: usize) -> Option<Vec<u8>> {
    from_hex(text).filter(|bytes| bytes.len() == length).or_else(|| from_base64(text))
}

/// Writes standard base64, with padding.
pub(crate) fn to_base64(bytes: &[u8]) -> String {
    STANDARD.encode(bytes)
}

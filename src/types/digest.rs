//! SHA-256 digests, and other 32-byte ids.

use std::fmt;
use std::str::FromStr;

use sha2::{Digest as _, Sha256};

use super::{InvalidValue, text_form};

/// A 32-byte hash. It prints as lower-case hex, and parses from either case, with or without `0x`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Digest(pub [u8; 32]);

impl Digest {
    /// The SHA-256 of `bytes`.
    pub fn of(bytes: impl AsRef<[u8]>) -> Self {
        Self(Sha256::digest(bytes).into())
    }

    /// The SHA-256 of the parts, one after another.
    pub(crate) fn of_parts(parts: &[&[u8]]) -> Self {
        Self(parts.iter().fold(Sha256::new(), Sha256::chain_update).finalize().into())
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(const_hex::Buffer::<32>::new().format(&self.0))
    }
}

impl fmt::Debug for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for Digest {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        let digits = text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")).unwrap_or(text);
        const_hex::decode_to_array(digits)
            .ok()
            .filter(|_| digits.len() == 64)
            .map(Self)
            .ok_or_else(|| InvalidValue::expected("a hash of 64 hex digits", text))
    }
}

text_form!(
    Digest,
    "32 bytes in hex. Lower case in answers.",
    "^(0[xX])?[0-9a-fA-F]{64}$",
    "9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822cd15d6c15b0f00a08"
);

/// The first 4 to 64 hex digits of a [`Digest`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct HashPrefix {
    /// The smallest digest with this prefix.
    pub first: Digest,
    /// The largest digest with this prefix.
    pub last: Digest,
    digits: usize,
}

impl fmt::Display for HashPrefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.*}", self.digits, self.first)
    }
}

impl FromStr for HashPrefix {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        let digits = text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")).unwrap_or(text);
        match (digits.len(), format!("{digits:0<64}").parse(), format!("{digits:f<64}").parse()) {
            (digits @ 4..=64, Ok(first), Ok(last)) => Ok(Self { first, last, digits }),
            _ => Err(InvalidValue::expected("the first 4 to 64 hex digits of a hash", text)),
        }
    }
}

text_form!(HashPrefix, "The first 4 to 64 hex digits of a hash.", "^(0[xX])?[0-9a-fA-F]{4,64}$", "9f86d081");

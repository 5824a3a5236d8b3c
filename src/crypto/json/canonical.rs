//! Canonical JSON: RFC 8785, except that integers stay exact and no other number is allowed.

use std::cmp::Ordering;

use super::Json;
use crate::crypto::Malformed;
use crate::types::InvalidValue;

impl Json<'_> {
    pub fn canonical(&self) -> Result<String, Malformed> {
        let mut out = String::new();
        self.write_canonical(&mut out).map(|()| out)
    }

    pub fn write_canonical(&self, out: &mut String) -> Result<(), Malformed> {
        match self {
            Self::Null => out.push_str("null"),
            Self::Bool(value) => out.push_str(if *value { "true" } else { "false" }),
            Self::Integer(digits) => out.push_str(digits),
            Self::Decimal(text) => {
                let expected = "a whole number with no point or exponent (signed JSON has no other numbers)";
                return Err(InvalidValue::expected(expected, text).into());
            }
            Self::String(text) => write_string(text, out),
            Self::Array(items) => {
                out.push('[');
                for (index, item) in items.iter().enumerate() {
                    if index > 0 {
                        out.push(',');
                    }
                    item.write_canonical(out).map_err(|error| error.at_index(index))?;
                }
                out.push(']');
            }
            Self::Object(members) => {
                out.push('{');
                for (index, (key, value)) in members.iter().enumerate() {
                    if index > 0 {
                        out.push(',');
                    }
                    value.write_member(key, out)?;
                }
                out.push('}');
            }
        }
        Ok(())
    }

    /// A copy whose canonical form has every number as it was written, even one with a point or an exponent.
    pub fn verbatim(&self) -> Self {
        match self {
            Self::Decimal(text) => Self::Integer((*text).into()),
            Self::Array(items) => Self::Array(items.iter().map(Self::verbatim).collect()),
            Self::Object(members) => {
                Self::Object(members.iter().map(|(key, value)| (key.clone(), value.verbatim())).collect())
            }
            other => other.clone(),
        }
    }

    /// Writes `"key":value`.
    pub fn write_member(&self, key: &str, out: &mut String) -> Result<(), Malformed> {
        write_string(key, out);
        out.push(':');
        self.write_canonical(out).map_err(|error| error.within(key))
    }
}

/// By UTF-16 code unit, as JavaScript sorts. It differs from Rust's order beyond U+FFFF.
pub(crate) fn key_order(a: &str, b: &str) -> Ordering {
    a.encode_utf16().cmp(b.encode_utf16())
}

/// Writes `text` in quotes, with the fewest and shortest escapes.
pub(crate) fn write_string(text: &str, out: &mut String) {
    out.push('"');
    let mut rest = text;
    while let Some(at) = first_special(rest.as_bytes()) {
        out.push_str(&rest[..at]);
        match rest.as_bytes()[at] {
            b'"' => out.push_str("\\\""),
            b'\\' => out.push_str("\\\\"),
            0x08 => out.push_str("\\b"),
            0x0c => out.push_str("\\f"),
            b'\n' => out.push_str("\\n"),
            b'\r' => out.push_str("\\r"),
            b'\t' => out.push_str("\\t"),
            control => out.push_str(&format!("\\u{control:04x}")),
        }
        rest = &rest[at + 1..];
    }
    out.push_str(rest);
    out.push('"');
}

/// Where the first byte is that cannot stand for itself in a JSON string.
pub(super) fn first_special(bytes: &[u8]) -> Option<usize> {
    let is_special = |byte: u8| (byte < 0x20) | (byte == b'"') | (byte == b'\\');
    // Most of a proof is hex. With no branch inside a block, the compiler checks each block in one vector step.
    let is_plain = |block: &&[u8; 16]| !block.iter().fold(false, |found, &byte| found | is_special(byte));
    let plain = 16 * bytes.as_chunks().0.iter().take_while(is_plain).count();
    bytes[plain..].iter().position(|&byte| is_special(byte)).map(|at| plain + at)
}

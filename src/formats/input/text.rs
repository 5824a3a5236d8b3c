//! Text as editors and shells save it.

use std::borrow::Cow;

use crate::crypto::Malformed;

/// Decodes UTF-8, UTF-16 or UTF-32, and drops a byte-order mark.
///
/// With no mark, the zero bytes of the first character tell the encoding: JSON and TOML both start in ASCII.
pub(crate) fn decode_text(bytes: &[u8]) -> Result<Cow<'_, str>, Malformed> {
    match bytes {
        [0xff, 0xfe, 0, 0, rest @ ..] | rest @ [_, 0, 0, 0, ..] => utf32(rest, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, rest @ ..] | rest @ [0, 0, 0, _, ..] => utf32(rest, u32::from_be_bytes),
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] | rest @ [0, _, ..] => utf16(rest, u16::from_be_bytes),
        [_, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => {
            str::from_utf8(rest).map(Cow::Borrowed).map_err(|error| invalid("UTF-8", &rest[..error.valid_up_to()]))
        }
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<Cow<'static, str>, Malformed> {
    let (units, left_over) = bytes.as_chunks();
    collect("UTF-16", char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok), left_over)
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<Cow<'static, str>, Malformed> {
    let (units, left_over) = bytes.as_chunks();
    collect("UTF-32", units.iter().copied().map(unit).map(char::from_u32), left_over)
}

fn collect(
    encoding: &str,
    characters: impl Iterator<Item = Option<char>>,
    left_over: &[u8],
) -> Result<Cow<'static, str>, Malformed> {
    let mut text = String::with_capacity(characters.size_hint().1.unwrap_or(0));
    for character in characters {
        text.push(character.ok_or_else(|| invalid(encoding, text.as_bytes()))?);
    }
    if left_over.is_empty() { Ok(text.into()) } else { Err(invalid(encoding, text.as_bytes())) }
}

fn invalid(encoding: &str, valid: &[u8]) -> Malformed {
    let line = 1 + valid.iter().filter(|&&byte| byte == b'\n').count();
    Malformed::new(format!("line {line} is not valid {encoding}; save the text as UTF-8"))
}

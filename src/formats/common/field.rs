//! Reading the fields that a format defines, in every spelling that is allowed on input.

use std::str::FromStr;

use crate::crypto::{Json, Malformed, from_hex};
use crate::types::{Digest, InvalidValue, Name, excerpt};

/// Reads the member `key` of an object, and puts the key in any error.
pub(crate) fn required<'j, 'a, T>(
    object: &'j Json<'a>,
    key: &str,
    read: impl FnOnce(&'j Json<'a>) -> Result<T, Malformed>,
) -> Result<T, Malformed> {
    optional(object, key, read)?.ok_or_else(|| Malformed::new("this field is missing or null; add it").within(key))
}

/// Like [`required`], but a member that is absent or null is `None`.
pub(crate) fn optional<'j, 'a, T>(
    object: &'j Json<'a>,
    key: &str,
    read: impl FnOnce(&'j Json<'a>) -> Result<T, Malformed>,
) -> Result<Option<T>, Malformed> {
    match object.get(key) {
        None if !matches!(object, Json::Object(_)) => Err(expected("an object", object)),
        None | Some(Json::Null) => Ok(None),
        Some(value) => read(value).map(Some).map_err(|error| error.within(key)),
    }
}

pub(crate) fn expected(what: &str, found: &Json<'_>) -> Malformed {
    let found = match found {
        Json::Null => "null".into(),
        Json::Bool(value) => value.to_string(),
        Json::Integer(digits) => format!("the number {}", excerpt(digits)),
        Json::Decimal(digits) => format!("the number {}", excerpt(digits)),
        Json::String(text) => excerpt(text),
        Json::Array(items) => format!("an array of {}", items.len()),
        Json::Object(_) => "an object".into(),
    };
    Malformed::new(format!("expected {what}, found {found}"))
}

pub(crate) fn text<'j>(json: &'j Json<'_>) -> Result<&'j str, Malformed> {
    json.as_str().ok_or_else(|| expected("text in quotes", json))
}

/// A name, a keyword, or any other value that has one text form.
pub(crate) fn parsed<T: FromStr<Err = InvalidValue>>(json: &Json<'_>) -> Result<T, Malformed> {
    Ok(text(json)?.parse()?)
}

pub(crate) fn reporter(json: &Json<'_>) -> Result<Name, Malformed> {
    Ok(Name::of_reporter(text(json)?)?)
}

/// A number or a decimal string, from `min` to `max`.
pub(crate) fn integer<T>(json: &Json<'_>, min: T, max: T) -> Result<T, Malformed>
where
    T: FromStr + PartialOrd + std::fmt::Display,
{
    match json {
        Json::Integer(digits) | Json::String(digits) if !digits.starts_with('+') => digits.parse().ok(),
        // Data frames write 7 as 7.0.
        Json::Decimal(text) => text.trim_end_matches('0').strip_suffix('.').and_then(|digits| digits.parse().ok()),
        _ => None,
    }
    .filter(|number| min <= *number && *number <= max)
    .ok_or_else(|| expected(&format!("a whole number from {min} to {max}"), json))
}

pub(crate) fn unsigned(json: &Json<'_>) -> Result<u64, Malformed> {
    integer(json, 0, u64::MAX)
}

pub(crate) fn list<T>(json: &Json<'_>, read: impl Fn(&Json<'_>) -> Result<T, Malformed>) -> Result<Vec<T>, Malformed> {
    let Json::Array(items) = json else { return Err(expected("an array", json)) };
    items.iter().enumerate().map(|(index, item)| read(item).map_err(|error| error.at_index(index))).collect()
}

/// Bytes of any length: a string that `decode` reads, an array of numbers, or a `Buffer` as Node prints it.
pub(crate) fn bytes(
    json: &Json<'_>,
    spelling: &str,
    decode: impl FnOnce(&str) -> Option<Vec<u8>>,
) -> Result<Vec<u8>, Malformed> {
    let numbers = |json: &Json<'_>| list(json, |byte| integer(byte, 0, u8::MAX));
    match json {
        Json::Array(_) => numbers(json),
        Json::Object(_) if json.get("type").and_then(Json::as_str) == Some("Buffer") => required(json, "data", numbers),
        _ => json.as_str().and_then(decode).ok_or_else(|| expected(spelling, json)),
    }
}

pub(crate) fn hex(json: &Json<'_>) -> Result<Vec<u8>, Malformed> {
    bytes(json, "bytes in hex, two digits each", from_hex)
}

pub(crate) fn hash(json: &Json<'_>) -> Result<Digest, Malformed> {
    exactly(hex(json)?).map(Digest)
}

pub(crate) fn exactly<const N: usize>(bytes: Vec<u8>) -> Result<[u8; N], Malformed> {
    let found = bytes.len();
    bytes.try_into().map_err(|_| Malformed::new(format!("expected {N} bytes ({} hex digits), found {found}", 2 * N)))
}

//! Finding a field whether it is spelt `vote_a`, as protobuf's `voteA`, or as Go's `VoteA`.

use crate::crypto::{Json, Malformed};
use crate::formats::common::field;

/// Whether `found` spells `name`, case and underscores aside.
pub(super) fn spells(found: &str, name: &str) -> bool {
    fn letters(text: &str) -> impl Iterator<Item = u8> {
        text.bytes().filter(|&byte| byte != b'_').map(|byte| byte.to_ascii_lowercase())
    }
    // Most keys differ at once, and this runs for every key of every vote.
    let may_start_alike = match (found.as_bytes(), name.as_bytes()) {
        ([a, ..], [b, ..]) => a.eq_ignore_ascii_case(b) || *a == b'_' || *b == b'_',
        _ => true,
    };
    may_start_alike && (found == name || letters(found).eq(letters(name)))
}

/// The member of an object that spells `name`, unless it is null.
pub(super) fn member<'j, 'a>(object: &'j Json<'a>, name: &str) -> Option<&'j Json<'a>> {
    object.members().find(|(key, value)| spells(key, name) && **value != Json::Null).map(|(_, value)| value)
}

pub(super) fn required<'j, 'a, T>(
    object: &'j Json<'a>,
    name: &str,
    read: impl FnOnce(&'j Json<'a>) -> Result<T, Malformed>,
) -> Result<T, Malformed> {
    field::required(object, key(object, &[name])?, read)
}

pub(super) fn optional<'j, 'a, T>(
    object: &'j Json<'a>,
    name: &str,
    read: impl FnOnce(&'j Json<'a>) -> Result<T, Malformed>,
) -> Result<Option<T>, Malformed> {
    field::optional(object, key(object, &[name])?, read)
}

/// Like [`optional`], for a field that has two names.
pub(super) fn either<'j, 'a, T>(
    object: &'j Json<'a>,
    names: [&str; 2],
    read: impl FnOnce(&'j Json<'a>) -> Result<T, Malformed>,
) -> Result<Option<T>, Malformed> {
    field::optional(object, key(object, &names)?, read)
}

/// The object's key for the field with these names, or else the first name. Two spellings must agree.
fn key<'k>(object: &'k Json<'_>, names: &[&'k str]) -> Result<&'k str, Malformed> {
    let mut found = object.members().filter(|(key, _)| names.iter().any(|name| spells(key, name)));
    let Some((key, value)) = found.next() else { return Ok(names[0]) };
    match found.find(|(_, other)| *other != value) {
        Some((other, _)) => {
            Err(Malformed::new(format!("{key:.40} and {other:.40} are one field; give only one of them")))
        }
        None => Ok(key),
    }
}

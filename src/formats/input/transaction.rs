//! Duplicate-vote evidence inside protobuf, as a transaction carries it.

use prost::decode_length_delimiter as varint;

use crate::crypto::from_base64;
use crate::formats::cometbft::Evidence;

/// A message that is sent on another's behalf has its evidence six levels down.
const MAX_DEPTH: usize = 8;

/// Two votes with their signatures take more.
const MIN_EVIDENCE_BYTES: usize = 190;

/// The evidence in a protobuf message of any type, given in base64. None if the text is something else.
pub(super) fn evidence_in(base64: &str) -> Vec<Evidence> {
    let mut found = Vec::new();
    search(&from_base64(base64).unwrap_or_default(), 0, &mut found);
    found
}

fn search(mut message: &[u8], depth: usize, found: &mut Vec<Evidence>) {
    if message.len() < MIN_EVIDENCE_BYTES || depth > MAX_DEPTH {
        return;
    }
    if let Some(evidence) = Evidence::from_protobuf(message) {
        found.push(evidence);
        return;
    }
    while let Some(content) = next_field(&mut message) {
        search(content, depth + 1, found);
    }
}

/// Steps over one field, and gives its bytes unless it is a varint. None at the end, or if this is no protobuf.
fn next_field<'a>(message: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = match varint(&mut *message).ok()? & 7 {
        0 => varint(&mut *message).map(|_| 0).ok()?,
        1 => 8,
        2 => varint(&mut *message).ok()?,
        5 => 4,
        _ => return None,
    };
    message.split_off(..length)
}

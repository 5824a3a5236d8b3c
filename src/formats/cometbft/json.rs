//! A vote's JSON: read as any node, log or gateway prints it, and written as the RPC does.
//!
//! Protobuf's JSON leaves out a field that is zero or empty, so most fields here are optional.

use super::spelling::{either, optional, required};
use super::vote::{MAX_HEIGHT, MAX_SMALL};
use super::{Ballot, BlockId, Time, Vote, VoteType};
use crate::crypto::{Json, Malformed, from_base64, from_hex, from_hex_or_base64, to_base64};
use crate::formats::common::field;
use crate::types::Digest;

pub(super) const EXTENSIONS: [&str; 4] =
    ["extension", "extension_signature", "non_rp_extension", "non_rp_extension_signature"];

impl Vote {
    /// Reads a vote, without verifying it.
    pub fn from_json(text: &str) -> Result<Self, Malformed> {
        Self::read(&Json::parse(text)?)
    }

    pub(crate) fn read(json: &Json<'_>) -> Result<Self, Malformed> {
        let vote_type = required(json, "type", vote_type)?;
        let height = required(json, "height", height)?;
        let round = optional(json, "round", round)?.unwrap_or(0);
        let block_id = optional(json, "block_id", block_id)?.flatten();
        let timestamp = required(json, "timestamp", time)?;
        let index = optional(json, "validator_index", |json| field::integer(json, 0, MAX_SMALL))?.unwrap_or(0);
        let vote = signed(Ballot { vote_type, height, round, block_id, timestamp }, index, json)?;

        let mut extensions: [Vec<u8>; 4] = Default::default();
        for (key, bytes) in EXTENSIONS.iter().zip(&mut extensions) {
            *bytes = optional(json, key, |json| field::bytes(json, "base64", from_base64))?.unwrap_or_default();
        }
        Ok(vote.with_extensions(extensions))
    }

    /// The vote as a node's RPC prints it, less any extension field that is empty.
    pub fn to_json(&self) -> String {
        let Ballot { vote_type, height, round, block_id, timestamp } = self.ballot;
        let upper = |hash: Digest| const_hex::encode_upper(hash.0);
        let (hash, total, parts_hash) =
            block_id.map(|block| (upper(block.hash), block.parts_total, upper(block.parts_hash))).unwrap_or_default();
        let mut out = format!(
            concat!(
                r#"{{"type":{},"height":"{}","round":{},"block_id":{{"hash":"{}","parts":{{"total":{},"hash":"{}"}}}},"#,
                r#""timestamp":"{}","validator_address":"{}","validator_index":{},"signature":{}"#
            ),
            vote_type.number(),
            height,
            round,
            hash,
            total,
            parts_hash,
            timestamp,
            const_hex::encode_upper(self.address),
            self.validator_index,
            signature(&self.signature),
        );
        let extensions = EXTENSIONS.iter().zip(self.extensions.as_deref().into_iter().flatten());
        for (key, bytes) in extensions.filter(|(_, bytes)| !bytes.is_empty()) {
            out.extend([",\"", key, "\":\"", &to_base64(bytes), "\""]);
        }
        out + "}"
    }
}

pub(super) fn height(json: &Json<'_>) -> Result<u64, Malformed> {
    field::integer(json, 1, MAX_HEIGHT)
}

pub(super) fn round(json: &Json<'_>) -> Result<u32, Malformed> {
    field::integer(json, 0, MAX_SMALL)
}

pub(super) fn signed_integer(json: &Json<'_>) -> Result<i64, Malformed> {
    field::integer(json, i64::MIN, i64::MAX)
}

/// RFC 3339 text, or the `seconds` and `nanos` that some protobuf libraries print.
pub(super) fn time(json: &Json<'_>) -> Result<Time, Malformed> {
    if json.get("seconds").is_none() {
        return field::parsed(json);
    }
    let seconds = required(json, "seconds", signed_integer)?;
    let nanos = optional(json, "nanos", |json| field::integer(json, 0, 999_999_999))?.unwrap_or(0);
    Time::from_unix(seconds, nanos).ok_or_else(|| Malformed::new("expected a time in the years 1 to 9999"))
}

/// The vote of `ballot` with the address and signature in `json`, which a vote and a commit's entry spell alike.
pub(super) fn signed(ballot: Ballot, validator_index: u32, json: &Json<'_>) -> Result<Vote, Malformed> {
    let address = required(json, "validator_address", |json| field::exactly(bytes::<20>(json)?))?;
    Vote::new(ballot, address, validator_index, required(json, "signature", bytes::<64>)?)
}

/// A protobuf enum, by its number or its name. `names` are those of the numbers from 1 on.
pub(super) fn variant(json: &Json<'_>, names: &[&str]) -> Option<usize> {
    let named = names.iter().position(|name| Some(*name) == json.as_str());
    named.map(|index| index + 1).or_else(|| field::integer(json, 1, names.len()).ok())
}

fn vote_type(json: &Json<'_>) -> Result<VoteType, Malformed> {
    match variant(json, &["SIGNED_MSG_TYPE_PREVOTE", "SIGNED_MSG_TYPE_PRECOMMIT"]) {
        Some(1) => Ok(VoteType::Prevote),
        Some(_) => Ok(VoteType::Precommit),
        None => Err(field::expected("1 (prevote) or 2 (precommit)", json)),
    }
}

pub(super) fn block_id(json: &Json<'_>) -> Result<Option<BlockId>, Malformed> {
    let hash = |json: &Json<'_>| optional(json, "hash", bytes::<32>).map(Option::unwrap_or_default);
    let parts = either(json, ["parts", "part_set_header"], |parts| {
        Ok((optional(parts, "total", |json| field::integer(json, 0, u32::MAX))?.unwrap_or(0), hash(parts)?))
    })?;
    let (total, parts_hash) = parts.unwrap_or_default();
    BlockId::from_parts(hash(json)?, total, parts_hash)
}

impl BlockId {
    /// `None` for nil. A node counts no vote whose block id is neither nil nor complete.
    pub(super) fn from_parts(hash: Vec<u8>, total: u32, parts_hash: Vec<u8>) -> Result<Option<Self>, Malformed> {
        match (hash[..].try_into(), total, parts_hash[..].try_into()) {
            (Ok(hash), 1.., Ok(parts_hash)) => {
                Ok(Some(Self { hash: Digest(hash), parts_total: total, parts_hash: Digest(parts_hash) }))
            }
            _ if hash.is_empty() && total == 0 && parts_hash.is_empty() => Ok(None),
            _ => Err(Malformed::new(
                "expected two hashes of 32 bytes and a total above 0, or for nil two empty hashes and a total of 0",
            )),
        }
    }
}

/// Bytes that should be `N` long. Any other length is for the caller to check.
pub(super) fn bytes<const N: usize>(json: &Json<'_>) -> Result<Vec<u8>, Malformed> {
    field::bytes(json, "bytes in hex or base64", |text| from_hex_or_base64(text, N))
}

fn signature(bytes: &[u8]) -> String {
    let text = to_base64(bytes);
    // The base64 of an overlong signature can look like the hex of a proper one, and would read back as that.
    if bytes.len() != 64 && from_hex(&text).is_some_and(|hex| hex.len() == 64) {
        return format!("{bytes:?}");
    }
    format!("\"{text}\"")
}

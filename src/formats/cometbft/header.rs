//! A block's header.

use std::fmt;
use std::str::FromStr;

use prost::Message as _;

use super::merkle::{merkle_root, single_field};
use super::spelling::{member, optional, required};
use super::{BlockId, Time, json, wire};
use crate::crypto::{Json, Malformed, from_base64, from_hex, to_base64};
use crate::formats::common::field;
use crate::types::{Digest, InvalidValue, text_form};

/// A header of Tendermint 0.34 or any CometBFT. Its text form, for the journal, is its protobuf in base64.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    pub block_version: u64,
    pub app_version: u64,
    pub chain_id: String,
    pub height: u64,
    pub time: Time,
    /// `None` in a chain's first header.
    pub last_block_id: Option<BlockId>,
    pub last_commit_hash: Vec<u8>,
    pub data_hash: Vec<u8>,
    pub validators_hash: Digest,
    pub next_validators_hash: Digest,
    pub consensus_hash: Vec<u8>,
    pub app_hash: Vec<u8>,
    pub last_results_hash: Vec<u8>,
    pub evidence_hash: Vec<u8>,
    pub proposer_address: Vec<u8>,
}

impl Header {
    /// Reads the `header` object of an RPC or REST answer.
    pub fn read(json: &Json<'_>) -> Result<Self, Malformed> {
        // The app hash has any length, so whether bytes are in hex or base64 is told from a hash of 32 bytes.
        let is_hex = member(json, "validators_hash").and_then(Json::as_str).is_none_or(|text| text.len() >= 64);
        let decode = if is_hex { from_hex } else { from_base64 };
        let read_bytes = |json: &Json<'_>| field::bytes(json, "bytes in hex or base64, like the other hashes", decode);
        let bytes = |name| optional(json, name, read_bytes).map(Option::unwrap_or_default);
        let digest = |name| required(json, name, |json| field::exactly(read_bytes(json)?).map(Digest));
        let version = |name| {
            required(json, "version", |version| optional(version, name, field::unsigned)).map(Option::unwrap_or_default)
        };
        Ok(Self {
            block_version: version("block")?,
            app_version: version("app")?,
            chain_id: required(json, "chain_id", field::text)?.into(),
            height: required(json, "height", json::height)?,
            time: required(json, "time", json::time)?,
            last_block_id: optional(json, "last_block_id", json::block_id)?.flatten(),
            last_commit_hash: bytes("last_commit_hash")?,
            data_hash: bytes("data_hash")?,
            validators_hash: digest("validators_hash")?,
            next_validators_hash: digest("next_validators_hash")?,
            consensus_hash: bytes("consensus_hash")?,
            app_hash: bytes("app_hash")?,
            last_results_hash: bytes("last_results_hash")?,
            evidence_hash: bytes("evidence_hash")?,
            proposer_address: bytes("proposer_address")?,
        })
    }

    /// The block's hash: the Merkle root of the header's fields.
    pub fn hash(&self) -> Digest {
        let header = self.to_wire();
        let wrapped = |bytes: &[u8]| single_field(1, bytes);
        merkle_root(&[
            header.version.encode_to_vec(),
            wrapped(header.chain_id.as_bytes()),
            // Prost writes a bare number as a message with that one field.
            header.height.encode_to_vec(),
            header.time.encode_to_vec(),
            header.last_block_id.encode_to_vec(),
            wrapped(&header.last_commit_hash),
            wrapped(&header.data_hash),
            wrapped(&header.validators_hash),
            wrapped(&header.next_validators_hash),
            wrapped(&header.consensus_hash),
            wrapped(&header.app_hash),
            wrapped(&header.last_results_hash),
            wrapped(&header.evidence_hash),
            wrapped(&header.proposer_address),
        ])
    }

    pub(super) fn to_wire(&self) -> wire::Header {
        let header = self.clone();
        wire::Header {
            version: wire::Version { block: header.block_version, app: header.app_version },
            chain_id: header.chain_id,
            height: header.height,
            time: header.time.to_wire(),
            last_block_id: header.last_block_id.map(BlockId::to_wire).unwrap_or_default(),
            last_commit_hash: header.last_commit_hash,
            data_hash: header.data_hash,
            validators_hash: header.validators_hash.0.into(),
            next_validators_hash: header.next_validators_hash.0.into(),
            consensus_hash: header.consensus_hash,
            app_hash: header.app_hash,
            last_results_hash: header.last_results_hash,
            evidence_hash: header.evidence_hash,
            proposer_address: header.proposer_address,
        }
    }

    fn from_wire(header: wire::Header) -> Option<Self> {
        Some(Self {
            block_version: header.version.block,
            app_version: header.version.app,
            chain_id: header.chain_id,
            height: header.height,
            time: Time::from_wire(&header.time)?,
            last_block_id: BlockId::from_wire(header.last_block_id).ok()?,
            last_commit_hash: header.last_commit_hash,
            data_hash: header.data_hash,
            validators_hash: Digest(header.validators_hash.try_into().ok()?),
            next_validators_hash: Digest(header.next_validators_hash.try_into().ok()?),
            consensus_hash: header.consensus_hash,
            app_hash: header.app_hash,
            last_results_hash: header.last_results_hash,
            evidence_hash: header.evidence_hash,
            proposer_address: header.proposer_address,
        })
    }
}

impl fmt::Display for Header {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&to_base64(&self.to_wire().encode_to_vec()))
    }
}

impl FromStr for Header {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        let read = || Self::from_wire(wire::Header::decode(&from_base64(text)?[..]).ok()?);
        read().ok_or_else(|| InvalidValue::expected("a CometBFT header, as protobuf in base64", text))
    }
}

text_form!(Header, "A CometBFT header, as protobuf in base64.", "^[0-9A-Za-z+/=]+$", "CgIICxIEZGVtbxgB");

//! A chain's parts as a node's RPC prints them.

use base64::prelude::{BASE64_STANDARD, Engine as _};
use const_hex::encode_upper as hex;
use serde_json::{Value, json};

use super::chain::MinedBlock;
use crate::formats::cometbft::{BlockId, Commit, CommitSig, Header, KeyKind, LightBlock, Member};

pub(crate) fn base64(bytes: impl AsRef<[u8]>) -> String {
    BASE64_STANDARD.encode(bytes)
}

pub(crate) fn block(block: &MinedBlock) -> Value {
    let transactions: Vec<_> = block.transaction.iter().map(base64).collect();
    json!({"block_id": block_id(block.light.commit.block_id), "block": {
        "header": header(&block.light.header),
        "data": {"txs": transactions},
        "evidence": {"evidence": block.evidence},
        "last_commit": commit(&block.last_commit),
    }})
}

pub(crate) fn signed_header(block: &LightBlock) -> Value {
    json!({"header": header(&block.header), "commit": commit(&block.commit)})
}

pub(crate) fn member(member: &Member) -> Value {
    let kind = match member.key.kind() {
        KeyKind::Secp256k1 => "tendermint/PubKeySecp256k1",
        _ => "tendermint/PubKeyEd25519",
    };
    json!({
        "address": hex(member.address()),
        "pub_key": {"type": kind, "value": base64(member.key.bytes())},
        "voting_power": member.power.to_string(),
        "proposer_priority": "0",
    })
}

fn header(header: &Header) -> Value {
    json!({
        "version": {"block": header.block_version.to_string(), "app": header.app_version.to_string()},
        "chain_id": header.chain_id,
        "height": header.height.to_string(),
        "time": header.time.to_string(),
        "last_block_id": block_id(header.last_block_id),
        "last_commit_hash": hex(&header.last_commit_hash),
        "data_hash": hex(&header.data_hash),
        "validators_hash": hex(header.validators_hash.0),
        "next_validators_hash": hex(header.next_validators_hash.0),
        "consensus_hash": hex(&header.consensus_hash),
        "app_hash": hex(&header.app_hash),
        "last_results_hash": hex(&header.last_results_hash),
        "evidence_hash": hex(&header.evidence_hash),
        "proposer_address": hex(&header.proposer_address),
    })
}

fn commit(commit: &Commit) -> Value {
    let entry = |entry: &CommitSig| {
        json!({
            "block_id_flag": entry.flag as u8,
            "validator_address": hex(&entry.stated_address),
            "timestamp": entry.timestamp.to_string(),
            "signature": (!entry.is_absent()).then(|| base64(&entry.signature)),
        })
    };
    json!({
        "height": commit.height.to_string(),
        "round": commit.round,
        "block_id": block_id(commit.block_id),
        "signatures": commit.signatures.iter().map(entry).collect::<Vec<_>>(),
    })
}

fn block_id(block: Option<BlockId>) -> Value {
    match block {
        Some(id) => json!({"hash": hex(id.hash.0), "parts": {"total": id.parts_total, "hash": hex(id.parts_hash.0)}}),
        None => json!({"hash": "", "parts": {"total": 0, "hash": ""}}),
    }
}

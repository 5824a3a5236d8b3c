//! One day of a chain, hashed by the `tendermint` crate, with a node's answers written out beforehand.

use std::cmp::Reverse;
use std::time::{SystemTime, UNIX_EPOCH};

use anyhow::Context;
use base64::prelude::{BASE64_STANDARD, Engine};
use bytes::Bytes;
use const_hex::encode_upper as hex;
use prost::Message;
use rayon::prelude::*;
use serde_json::{Value, json};
use slashgate::cometbft::{self, Ballot, BlockId, Time, VoteType};
use slashgate::{Digest, SecretKey};
use tendermint::crypto::default::Sha256;
use tendermint::merkle::simple_hash_from_byte_vectors;
use tendermint::validator::{Info, Set};
use tendermint_proto::google::protobuf::Timestamp;
use tendermint_proto::v0_38::types::CommitSig;

pub const VALIDATORS: u64 = 150;
pub const FIRST_HEIGHT: u64 = 1000;
/// Those after the first. A block a minute makes the day quick to sign, and does not change what is journalled.
pub const BLOCKS: u64 = 86_400 / BLOCK_SECONDS;

const CHAIN: &str = "bench-1";
const BLOCK_SECONDS: u64 = 60;
/// Every ten minutes one validator's power moves by over 1%.
const BLOCKS_PER_SET: u64 = 600 / BLOCK_SECONDS;
const PAGE: usize = 100;

pub struct Chain {
    status: Bytes,
    /// The answer to `commit` for each height.
    commits: Vec<Bytes>,
    /// The pages of each set.
    sets: Vec<Vec<Bytes>>,
}

#[derive(Clone)]
struct Validator {
    secret: SecretKey,
    key: [u8; 32],
    address: [u8; 20],
    power: u32,
}

impl Chain {
    pub fn generate() -> anyhow::Result<Self> {
        let start = SystemTime::now().duration_since(UNIX_EPOCH)?.as_secs() - (BLOCKS + 2) * BLOCK_SECONDS;
        let sets = sets()?;
        let hashes: Vec<_> = sets.iter().map(|set| set_hash(set)).collect::<Result<_, _>>()?;
        let set_of = |block: u64| (block / BLOCKS_PER_SET) as usize;
        let mut last_block = id_of(Digest::of("before"));
        let mut last_commit_hash = Digest::of("before").0;
        let mut commits = Vec::new();
        for block in 0..=BLOCKS {
            let height = FIRST_HEIGHT + block;
            let seconds = (start + block * BLOCK_SECONDS).cast_signed();
            let time = |nanos| Time::from_unix(seconds, nanos).expect("the time is in range");
            let set = &sets[set_of(block)];
            let filler = hex(Digest::of(height.to_be_bytes()).0);
            let header = json!({
                "version": {"block": "11"}, "chain_id": CHAIN, "height": height.to_string(),
                "time": time(0).to_string(), "last_block_id": block_id(last_block),
                "last_commit_hash": hex(last_commit_hash), "data_hash": filler,
                "validators_hash": hashes[set_of(block)], "next_validators_hash": hashes[set_of(block + 1)],
                "consensus_hash": filler, "app_hash": filler, "last_results_hash": filler,
                "evidence_hash": hex(Digest::of([]).0), "proposer_address": hex(set[0].address),
            });
            let hash = serde_json::from_str::<tendermint::block::Header>(&header.to_string())?.hash();
            last_block = id_of(Digest(hash.as_bytes().try_into()?));

            let sign = |validator: &Validator| {
                // Each validator signs by its own clock.
                let nanos = 100_000_000 + validator.power;
                let timestamp = time(nanos);
                let block_id = Some(last_block);
                let ballot = Ballot { vote_type: VoteType::Precommit, height, round: 0, block_id, timestamp };
                let signature = validator.secret.sign(&ballot.sign_bytes(CHAIN));
                let leaf = CommitSig {
                    block_id_flag: 2,
                    validator_address: validator.address.into(),
                    timestamp: Some(Timestamp { seconds, nanos: nanos.cast_signed() }),
                    signature: signature.into(),
                };
                let entry = json!({
                    "block_id_flag": 2, "validator_address": hex(validator.address),
                    "timestamp": timestamp.to_string(), "signature": BASE64_STANDARD.encode(signature),
                });
                (leaf.encode_to_vec(), entry)
            };
            let (leaves, entries): (Vec<_>, Vec<_>) = set.par_iter().map(sign).unzip();
            last_commit_hash = simple_hash_from_byte_vectors::<Sha256>(&leaves);
            let commit = json!({"height": height.to_string(), "round": 0, "block_id": block_id(last_block), "signatures": entries});
            commits.push(reply(json!({"signed_header": {"header": header, "commit": commit}, "canonical": true})));
        }
        let status = reply(json!({"node_info": {"network": CHAIN}, "sync_info": {
            "earliest_block_height": FIRST_HEIGHT.to_string(),
            "latest_block_height": (FIRST_HEIGHT + BLOCKS).to_string(),
            "latest_block_hash": hex(last_block.hash.0),
        }}));
        Ok(Self { status, commits, sets: sets.iter().map(|set| set.chunks(PAGE).map(page).collect()).collect() })
    }

    /// The whole body of the answer to a call.
    pub fn answer(&self, method: &str, params: &Value) -> Bytes {
        let number = |name: &str| params[name].as_str()?.parse::<u64>().ok();
        let block = || number("height")?.checked_sub(FIRST_HEIGHT);
        let find = || match method {
            "status" => Some(&self.status),
            "commit" => self.commits.get(block()? as usize),
            "validators" => {
                self.sets.get((block()? / BLOCKS_PER_SET) as usize)?.get(number("page")?.checked_sub(1)? as usize)
            }
            _ => None,
        };
        find().cloned().unwrap_or_else(|| r#"{"jsonrpc":"2.0","id":1,"error":{"data":"not served"}}"#.into())
    }
}

/// Each set in its order. The powers are nearly equal, so two thirds take the most signatures that they can.
fn sets() -> anyhow::Result<Vec<Vec<Validator>>> {
    let validator = |number: u64| {
        let secret = SecretKey::ed25519(Digest::of(number.to_be_bytes()).0);
        let public = secret.public();
        let power = 1_000_000 + number as u32;
        Some(Validator { secret, key: public.ed25519_bytes()?, address: cometbft::address(&public)?, power })
    };
    let mut validators: Vec<_> = (0..VALIDATORS).map(validator).collect::<Option<_>>().context("an Ed25519 key")?;
    let next = |number: u64| {
        let moved = &mut validators[(number % VALIDATORS) as usize];
        moved.power += moved.power / 90;
        let mut set = validators.clone();
        set.sort_by_key(|validator| (Reverse(validator.power), validator.address));
        set
    };
    Ok((0..=(BLOCKS + 1) / BLOCKS_PER_SET).map(next).collect())
}

fn set_hash(set: &[Validator]) -> anyhow::Result<String> {
    let info = |it: &Validator| Some(Info::new(tendermint::PublicKey::from_raw_ed25519(&it.key)?, it.power.into()));
    let infos = set.iter().map(info).collect::<Option<_>>().context("an Ed25519 key")?;
    Ok(Set::without_proposer(infos).hash().to_string())
}

fn page(validators: &[Validator]) -> Bytes {
    let entry = |validator: &Validator| {
        json!({
            "address": hex(validator.address), "voting_power": validator.power.to_string(), "proposer_priority": "0",
            "pub_key": {"type": "tendermint/PubKeyEd25519", "value": BASE64_STANDARD.encode(validator.key)},
        })
    };
    reply(json!({"validators": validators.iter().map(entry).collect::<Vec<_>>(), "total": VALIDATORS.to_string()}))
}

fn id_of(hash: Digest) -> BlockId {
    BlockId { hash, parts_total: 1, parts_hash: Digest::of(hash.0) }
}

fn block_id(id: BlockId) -> Value {
    json!({"hash": hex(id.hash.0), "parts": {"total": id.parts_total, "hash": hex(id.parts_hash.0)}})
}

fn reply(result: Value) -> Bytes {
    json!({"jsonrpc": "2.0", "id": 1, "result": result}).to_string().into()
}

//! The benchmark's network, and its signed messages.

use std::fmt::Write;
use std::ops::Range;
use std::time::{SystemTime, UNIX_EPOCH};

use rayon::prelude::*;
use slashgate::{Digest, SecretKey, Timestamp, colibri, cometbft};

pub const VALIDATORS: usize = 1000;
const CHAIN: &str = "bench-1";

/// The network began this long ago, and a position is a second.
const AGE_SECONDS: u64 = 20 * 86_400;
const EPOCH_SECONDS: u64 = 1800;

/// Each validator offends twice an epoch, so this many distinct offences are in the past and still fresh.
pub const MAX_OFFENCES: usize = (2 * AGE_SECONDS / EPOCH_SECONDS) as usize * VALIDATORS;

pub struct Network {
    keys: Vec<SecretKey>,
}

pub fn validator_id(index: usize) -> String {
    format!("validator-{index}")
}

impl Network {
    pub fn new() -> Self {
        Self { keys: (0..VALIDATORS).map(|index| SecretKey::ed25519(Digest::of(validator_id(index)).0)).collect() }
    }

    /// The `graduated` preset on the real clock. The rate is lowered and the epoch shortened so that every one of a
    /// validator's thousand cases still takes stake.
    pub fn file(&self) -> anyhow::Result<String> {
        let now = SystemTime::now().duration_since(UNIX_EPOCH)?.as_secs();
        let (genesis, member) =
            (Timestamp::from_millis((now - AGE_SECONDS) as i64 * 1000), SecretKey::generate_ed25519().public());
        let mut file = format!(
            "chain_id = '{CHAIN}'\nformats = ['colibri', 'cometbft']\ngenesis_time = '{genesis}'\nposition_ms = 1000\n\
             governance = {{ threshold = 1, members = ['{member}'] }}\n\
             policy = {{ epoch_seconds = {EPOCH_SECONDS}, offences.equivocation.rate_bps = 1 }}\n"
        );
        for (index, key) in self.keys.iter().enumerate() {
            let (id, key, stake) = (validator_id(index), key.public(), 10u128.pow(24));
            write!(file, "[[validators]]\nid = '{id}'\nkey = '{key}'\nstake = '{stake}'\n")?;
        }
        Ok(file)
    }

    /// Colibri proofs of the offences with these numbers. They go round the validators in a scattered order.
    pub fn proofs(&self, offences: Range<usize>) -> anyhow::Result<Vec<String>> {
        let proof = |number: usize| {
            let (index, round_id) = (number * 379 % VALIDATORS, (number / VALIDATORS) as u64 * EPOCH_SECONDS / 2);
            let vote = |root: &str| {
                let ballot = colibri::Ballot {
                    sender_id: validator_id(index),
                    round_id,
                    merkle_root: Digest::of(format!("{root} {round_id}")),
                    rule_version_hash: Digest::of("rules"),
                    vote_type: colibri::VoteType::Accept,
                    timestamp_logical: round_id,
                };
                ballot.sign(&self.keys[index])
            };
            let reporter = format!("watch-{}", number % 7).parse()?;
            Ok(colibri::Proof::new(vote("a")?, vote("b")?)?.with_submitter(reporter).to_json())
        };
        offences.into_par_iter().map(proof).collect()
    }

    /// The CometBFT precommits with these numbers: every validator's for one recent height, then for the next.
    pub fn votes(&self, numbers: Range<usize>) -> anyhow::Result<Vec<String>> {
        let vote = |number: usize| {
            let (index, height) = (number % VALIDATORS, AGE_SECONDS + (number / VALIDATORS) as u64);
            let hash = Digest::of(height.to_be_bytes());
            let ballot = cometbft::Ballot {
                vote_type: cometbft::VoteType::Precommit,
                height,
                round: 0,
                block_id: Some(cometbft::BlockId { hash, parts_total: 1, parts_hash: Digest::of(hash.0) }),
                timestamp: format!("2026-01-01T00:00:00.{:09}Z", number % 1_000_000_000).parse()?,
            };
            Ok(ballot.sign(CHAIN, &self.keys[index], index as u32)?.to_json())
        };
        numbers.into_par_iter().map(vote).collect()
    }
}

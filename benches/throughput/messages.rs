//! The benchmark's network, and its signed messages.

use std::fmt::Write;
use std::ops::Range;
use std::time::{SystemTime, UNIX_EPOCH};

use rayon::prelude::*;
use serde_json::{Value, json};
use slashgate::{Digest, SecretKey, Timestamp, colibri, cometbft};

pub const VALIDATORS: usize = 1000;
const CHAIN: &str = "bench-1";

/// The network began this long ago, and a position is a second.
const AGE_SECONDS: u64 = 20 * 86_400;
pub const EPOCH_SECONDS: u64 = 1800;

/// Each validator offends twice an epoch, so this many distinct offences are in the past and still fresh.
pub const MAX_OFFENCES: usize = (2 * AGE_SECONDS / EPOCH_SECONDS) as usize * VALIDATORS;

pub struct Network {
    keys: Vec<SecretKey>,
    /// When it was made.
    pub now: Timestamp,
}

pub fn validator_id(index: usize) -> String {
    format!("validator-{index}")
}

pub fn key_of(index: usize) -> SecretKey {
    SecretKey::ed25519(Digest::of(validator_id(index)).0)
}

fn observer() -> SecretKey {
    SecretKey::ed25519(Digest::of("observer").0)
}

impl Network {
    pub fn new(validators: usize) -> Self {
        let seconds = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
        Self {
            keys: (0..validators).into_par_iter().map(key_of).collect(),
            now: Timestamp::from_millis(seconds as i64 * 1000),
        }
    }

    pub fn present_position(&self) -> u64 {
        AGE_SECONDS
    }

    /// The `graduated` preset. The rate is lowered and the epoch shortened so that every one of a
    /// validator's thousand cases still takes stake.
    pub fn file(&self) -> anyhow::Result<String> {
        let genesis = Timestamp::from_millis(self.now.as_millis() - AGE_SECONDS as i64 * 1000);
        let member = observer().public();
        let mut file = format!(
            "chain_id = '{CHAIN}'\nformats = ['colibri', 'cometbft']\ngenesis_time = '{genesis}'\nposition_ms = 1000\n\
             observers = ['{member}']\ngovernance = {{ threshold = 1, members = ['{member}'] }}\n\
             policy = {{ epoch_seconds = {EPOCH_SECONDS}, offences.equivocation.rate_bps = 1 }}\n"
        );
        for (index, key) in self.keys.iter().enumerate() {
            let id = validator_id(index);
            let key = key.public();
            let stake = 10u128.pow(24);
            write!(file, "[[validators]]\nid = '{id}'\nkey = '{key}'\nstake = '{stake}'\n")?;
        }
        Ok(file)
    }

    /// An observer's action for a sandbox.
    pub fn observed(&self, kind: &str, mut body: Value) -> String {
        let envelope = json!({"chain_id": CHAIN, "sandbox": true, "nonce": "", "expires_at": "2999-01-01T00:00:00Z", "type": kind});
        envelope.as_object().into_iter().flatten().for_each(|(name, value)| body[name] = value.clone());
        let signature = const_hex::encode(observer().sign(format!("slashgate-action-v1\n{body}").as_bytes()));
        json!({"body": body, "signatures": [{"key": observer().public(), "signature": signature}]}).to_string()
    }

    /// A Colibri proof against one validator, which need not be in the network file.
    pub fn proof(&self, index: usize, round_id: u64) -> anyhow::Result<String> {
        let key = self.keys.get(index).cloned().unwrap_or_else(|| key_of(index));
        let vote = |root: &str| {
            let ballot = colibri::Ballot {
                sender_id: validator_id(index),
                round_id,
                merkle_root: Digest::of(format!("{root} {round_id}")),
                rule_version_hash: Digest::of("rules"),
                vote_type: colibri::VoteType::Accept,
                timestamp_logical: round_id,
            };
            ballot.sign(&key)
        };
        let reporter = format!("watch-{}", (index as u64 + round_id) % 7).parse()?;
        Ok(colibri::Proof::new(vote("a")?, vote("b")?)?.with_submitter(reporter).to_json())
    }

    /// The offences go round the validators in a scattered order.
    pub fn offender(offence: usize) -> usize {
        offence * 379 % VALIDATORS
    }

    /// Proofs of the offences with these numbers.
    pub fn proofs(&self, offences: Range<usize>) -> anyhow::Result<Vec<String>> {
        let proof = |number| self.proof(Self::offender(number), (number / VALIDATORS) as u64 * EPOCH_SECONDS / 2);
        offences.into_par_iter().map(proof).collect()
    }

    /// The CometBFT precommits with these numbers: every validator's for one recent height, then for the next.
    pub fn votes(&self, numbers: Range<usize>, forged_every: Option<usize>) -> anyhow::Result<Vec<String>> {
        let vote = |number: usize| {
            let index = number % VALIDATORS;
            let height = AGE_SECONDS + (number / VALIDATORS) as u64;
            let hash = Digest::of(height.to_be_bytes());
            let ballot = cometbft::Ballot {
                vote_type: cometbft::VoteType::Precommit,
                height,
                round: 0,
                block_id: Some(cometbft::BlockId { hash, parts_total: 1, parts_hash: Digest::of(hash.0) }),
                timestamp: format!("2026-01-01T00:00:00.{:09}Z", number % 1_000_000_000).parse()?,
            };
            let is_forged = forged_every.is_some_and(|every| number.is_multiple_of(every));
            Ok(ballot.sign(if is_forged { "another" } else { CHAIN }, &self.keys[index], index as u32)?.to_json())
        };
        numbers.into_par_iter().map(vote).collect()
    }
}

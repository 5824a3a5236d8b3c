//! The network's present settings: who may act, under which policy, on which chain.

use std::borrow::Cow;
use std::collections::HashSet;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::mark::Mark;
use super::pardon::Pardoned;
use crate::crypto::PublicKey;
use crate::formats::Format;
use crate::formats::cometbft::{Header, Trusted, ValidatorSet};
use crate::rules::policy::Policy;
use crate::types::{Digest, Epoch, Name, Position, Seq, Timestamp, integer};

/// The most keys in one governance or list of observers.
pub(crate) const MAX_SIGNERS: usize = 128;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Network {
    pub sandbox: bool,
    pub formats: Vec<Format>,
    /// Each chain id with the position from which it holds. The first is the network file's.
    pub chain_ids: Vec<(Position, Name)>,
    pub first_mark: Mark,
    pub last_mark: Mark,
    /// The network file's pace. A mark may set another.
    pub position_ms: u64,
    pub observers: Vec<PublicKey>,
    pub governance: Governance,
    pub policy: Policy,
    pub pardons: Vec<Pardoned>,
    pub paused_until: Option<Timestamp>,
    /// The journal entry that set the policy. 0 for the network file's.
    #[serde(default)]
    pub policy_seq: Seq,
    /// The chain ids that go into the key of an offence. The network file's does not, so keys made before a fork stay
    /// valid.
    #[serde(default)]
    pub distinct_chain_ids: Vec<Name>,
    /// Whether stake has ever been set by a header or by `set_stakes`.
    #[serde(default)]
    pub is_chain_governed: bool,
    /// The first position at which validators have a power.
    pub powers_from: Option<Position>,
    pub root: Option<Root>,
    /// The last journalled header. None until that of the present root is.
    pub header: Option<Arc<JournalledHeader>>,
}

/// The header that is trusted without proof.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Root {
    pub height: Position,
    pub hash: Digest,
    /// The journal entry that set it.
    pub seq: Seq,
}

/// What the next header is verified against.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct JournalledHeader {
    pub height: Position,
    pub time: Timestamp,
    pub hash: Digest,
    pub header: Header,
    pub validators: ValidatorSet,
}

impl JournalledHeader {
    pub fn trusted(&self) -> Trusted<'_> {
        Trusted { header: &self.header, validators: &self.validators }
    }
}

impl Network {
    /// The network file's chain id, which signed actions name whatever forks there have been.
    pub fn chain_id(&self) -> &Name {
        &self.chain_ids[0].1
    }

    /// The chain id that messages at a position name.
    pub fn chain_id_at(&self, position: Position) -> &Name {
        let in_force = self.chain_ids.iter().rfind(|(from, _)| *from <= position);
        in_force.map_or(self.chain_id(), |(_, id)| id)
    }

    /// A message's slot, with the chain id added after a fork, so that the same slot on two chains makes two offences.
    /// A format whose messages name no chain, such as Colibri, keeps the plain slot.
    pub fn slot_on_chain<'a>(&self, format: Format, position: Position, slot: &'a str) -> Cow<'a, str> {
        let chain_id = self.chain_id_at(position);
        match format.signs_chain_id() && self.distinct_chain_ids.contains(chain_id) {
            true => format!("{slot} on {chain_id}").into(),
            false => slot.into(),
        }
    }

    /// How many milliseconds a position after the last mark takes.
    pub fn pace(&self) -> u64 {
        self.last_mark.position_ms.unwrap_or(self.position_ms)
    }

    pub fn epoch_at(&self, time: Timestamp) -> Epoch {
        time.millis_since(self.first_mark.time) / (self.policy.epoch_seconds * 1000)
    }

    pub fn epoch_start(&self, epoch: Epoch) -> Timestamp {
        self.first_mark.time.plus_seconds(epoch.saturating_mul(self.policy.epoch_seconds))
    }

    /// The first epoch boundary after `time`.
    pub fn boundary_after(&self, time: Timestamp) -> Timestamp {
        self.epoch_start(self.epoch_at(time) + 1)
    }

    /// False once the last journalled header is older than `trust_seconds`.
    pub fn is_trusted(&self, now: Timestamp) -> bool {
        self.header.as_ref().is_none_or(|header| now <= header.time.plus_seconds(self.policy.trust_seconds))
    }

    pub fn has_power_at(&self, position: Position) -> bool {
        self.powers_from.is_some_and(|first| first <= position)
    }

    /// Whether a case at this position must wait for a header, which may show a higher power than the books know.
    pub fn awaits_header(&self, position: Position) -> bool {
        self.root.is_some() && self.header.as_ref().is_none_or(|header| header.height < position)
    }
}

/// `threshold` of these members act together.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Governance {
    #[serde(deserialize_with = "integer")]
    pub threshold: usize,
    pub members: Vec<PublicKey>,
}

impl Governance {
    pub fn check(&self) -> Result<(), String> {
        check_signers("members", &self.members)?;
        if !(1..=self.members.len()).contains(&self.threshold) {
            let threshold = self.threshold;
            let members = self.members.len();
            return Err(format!("threshold is {threshold}; it must be from 1 to the number of members ({members})"));
        }
        Ok(())
    }
}

/// Checks a list of keys that sign actions: not too many, all Ed25519, and none repeated.
pub(crate) fn check_signers(name: &str, keys: &[PublicKey]) -> Result<(), String> {
    if keys.len() > MAX_SIGNERS {
        return Err(format!("{name}: {} keys are too many; give at most {MAX_SIGNERS}", keys.len()));
    }
    let mut seen = HashSet::new();
    for key in keys {
        if !key.is_ed25519() {
            return Err(format!("{name}: {key} cannot sign actions; give an ed25519 key"));
        }
        if !seen.insert(key) {
            return Err(format!("{name}: the key {key} is repeated; list it once"));
        }
    }
    Ok(())
}

//! What holds for the whole network today: who may act, under which policy, on which chain.

use std::collections::{BTreeSet, HashSet};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::calendar::Mark;
use super::policy::Policy;
use super::validator::Validator;
use crate::crypto::PublicKey;
use crate::formats::Registry;
use crate::types::{Format, Name, Position, Timestamp, ValidatorId, integer};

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
    pub position_ms: u64,
    pub observers: Vec<PublicKey>,
    pub governance: Governance,
    pub policy: Policy,
    pub pardons: Vec<Pardoned>,
    pub paused_until: Option<Timestamp>,
}

impl Network {
    /// The network file's chain id, which signed actions name whatever forks there have been.
    pub fn chain_id(&self) -> &Name {
        &self.chain_ids[0].1
    }

    /// What evidence is verified against.
    pub fn registry(&self, validators: impl IntoIterator<Item = Validator>) -> Registry {
        let chain_ids = self.chain_ids.iter().map(|(from, id)| (*from, id.to_string())).collect();
        Registry::new(self.formats.clone(), chain_ids, validators.into_iter().map(|each| (each.id, each.keys)))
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
            let (threshold, members) = (self.threshold, self.members.len());
            return Err(format!("threshold is {threshold}; it must be from 1 to the number of members ({members})"));
        }
        Ok(())
    }
}

/// Keys that sign actions are Ed25519, and each stands once.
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

/// A range of positions in which evidence is only recorded.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Pardoned {
    /// Null for every validator.
    pub validators: Option<BTreeSet<ValidatorId>>,
    pub from_position: Position,
    pub to_position: Position,
}

impl Pardoned {
    pub fn names(&self, validator: &ValidatorId) -> bool {
        self.validators.as_ref().is_none_or(|listed| listed.contains(validator))
    }

    pub fn covers(&self, validator: &ValidatorId, position: Position) -> bool {
        (self.from_position..=self.to_position).contains(&position) && self.names(validator)
    }
}

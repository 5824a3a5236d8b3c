//! A validator's record. Like a case, it and its parts are stored as JSON arrays, so a new field goes last.

use serde::{Deserialize, Deserializer, Serialize};
use serde_tuple::Serialize_tuple;
use utoipa::ToSchema;

use super::head::Head;
use super::jail::Jail;
use super::ledger::Ledger;
use super::reputation::Reputation;
use super::tally::{EpochCount, Tally};
use crate::crypto::PublicKey;
use crate::score::MAX_SCORE;
use crate::types::{Amount, Epoch, Name, Position, Seq, Timestamp, ValidatorId, integer, keywords};

/// The most validators that a network may ever have, the withdrawn included. Each takes memory for its key.
pub(crate) const MAX_VALIDATORS: u64 = 250_000;

keywords! {
    /// Whether a validator's stake is bonded, unbonding or withdrawn.
    pub(crate) enum Bond {
        Bonded = "bonded",
        Unbonding = "unbonding",
        Withdrawn = "withdrawn",
    }
}

/// A validator as the network file or a `register` action gives it.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Enrolment)] // Generated clients use this name.
pub(crate) struct Registration {
    pub id: ValidatorId,
    /// The key that signs its votes.
    pub key: PublicKey,
    pub stake: Amount,
    pub name: Option<Name>,
    pub operator: Option<Name>,
    /// Its first score, 10,000 by default.
    #[serde(default = "max_score", deserialize_with = "integer")]
    pub reputation: u32,
    /// The Ed25519 key that signs its own actions, `key` by default.
    pub control_key: Option<PublicKey>,
}

fn max_score() -> u32 {
    MAX_SCORE
}

impl Registration {
    /// None for a secp256k1 validator that was given none.
    fn control_key(&self) -> Option<&PublicKey> {
        Some(self.control_key.as_ref().unwrap_or(&self.key)).filter(|key| key.is_ed25519())
    }

    /// Checks the values, given how much the network has `deposited` so far.
    ///
    /// A validator that a followed chain brings needs no control key.
    pub fn check(&self, deposited: Amount, is_followed: bool) -> Result<(), String> {
        if self.control_key().is_none() && (self.control_key.is_some() || !is_followed) {
            return Err("control_key: give an ed25519 key, since only those sign actions".into());
        }
        if self.reputation > MAX_SCORE {
            return Err(format!("reputation is {}; it must be from 0 to {MAX_SCORE}", self.reputation));
        }
        Ledger::check_capacity(deposited, self.stake).map_err(|why| format!("stake: {why}"))
    }
}

#[derive(Clone, Debug, Serialize_tuple, Deserialize)]
pub(crate) struct Validator {
    pub id: ValidatorId,
    pub name: Option<Name>,
    pub operator: Option<Name>,
    /// Each consensus key with the position from which it signs.
    #[serde(deserialize_with = "stored_keys")]
    pub keys: Vec<(Position, PublicKey)>,
    #[serde(deserialize_with = "stored_control_key")]
    pub control_key: Option<PublicKey>,
    /// None for the validators of the network file.
    pub registered_at: Option<Timestamp>,
    pub bond: Bond,
    pub withdrawable_at: Option<Timestamp>,
    /// The unfrozen part.
    pub stake: Amount,
    pub frozen: Amount,
    /// Its stake on the network, as a header or an observer last gave it.
    pub power: Option<Amount>,
    /// When the sum of `stake` and `frozen` last changed. Only an earlier offence needs the stake history.
    pub holdings_since: Timestamp,
    pub reputation: Reputation,
    pub jail: Jail,
    pub frozen_cases: u64,
    /// No frozen case of this validator has a lower id, so a search for them skips its older history.
    pub frozen_from: Seq,
    /// Cases by epoch of arrival, for the `saturated` limit.
    pub arrivals: EpochCount,
    /// Live `dkg_failure` cases by epoch of the offence.
    pub failed_ceremonies: EpochCount,
    /// What it has withdrawn after falls of its power, and not deposited again.
    #[serde(default)]
    pub released: Amount,
    /// Its safety cases of all epochs.
    #[serde(default)]
    pub safety: Tally,
}

/// A key that was checked before it was stored. Checking it again would take most of the time that loading a row does.
struct StoredKey(PublicKey);

impl<'de> Deserialize<'de> for StoredKey {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        PublicKey::stored(&String::deserialize(input)?).map(Self).map_err(serde::de::Error::custom)
    }
}

fn stored_keys<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<(Position, PublicKey)>, D::Error> {
    Ok(Vec::<(Position, StoredKey)>::deserialize(input)?.into_iter().map(|(from, key)| (from, key.0)).collect())
}

fn stored_control_key<'de, D: Deserializer<'de>>(input: D) -> Result<Option<PublicKey>, D::Error> {
    Ok(Option::<StoredKey>::deserialize(input)?.map(|key| key.0))
}

/// A validator's stake, frozen part included, from a moment on.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Holding {
    pub validator_id: ValidatorId,
    pub seq: Seq,
    pub time: Timestamp,
    pub amount: Amount,
}

impl Holding {
    pub fn of(validator: &Validator, head: &Head) -> Self {
        Self { validator_id: validator.id.clone(), seq: head.seq, time: head.now, amount: validator.holdings() }
    }
}

impl Validator {
    /// A new validator, from a registration that has been checked.
    pub fn new(registration: &Registration, registered_at: Option<Timestamp>, now: Timestamp) -> Self {
        Self {
            id: registration.id.clone(),
            name: registration.name.clone(),
            operator: registration.operator.clone(),
            keys: vec![(Position(0), registration.key.clone())],
            control_key: registration.control_key().cloned(),
            registered_at,
            bond: Bond::Bonded,
            withdrawable_at: None,
            stake: registration.stake,
            frozen: Amount::ZERO,
            power: None,
            released: Amount::ZERO,
            holdings_since: now,
            reputation: Reputation::starting_at(registration.reputation),
            jail: Jail::default(),
            frozen_cases: 0,
            frozen_from: 0,
            safety: Tally::default(),
            arrivals: EpochCount::default(),
            failed_ceremonies: EpochCount::default(),
        }
    }

    /// Its weight in an election. None if it is in jail, unbonding or withdrawn.
    pub fn election_weight(&self) -> Option<Amount> {
        (self.bond == Bond::Bonded && self.jail.term().is_none()).then(|| self.power.unwrap_or(self.stake))
    }

    /// Whether a fall of its power may leave it with stake to withdraw, or with a status to change.
    pub fn may_release(&self) -> bool {
        self.frozen_cases == 0 && self.power.is_some_and(|power| self.stake > power || self.bond == Bond::Unbonding)
    }

    /// Its power. Until the network gives one, what it holds stands in.
    pub fn voting_power(&self) -> Amount {
        self.power.unwrap_or(self.holdings())
    }

    /// The stake, frozen part included.
    pub fn holdings(&self) -> Amount {
        self.stake + self.frozen
    }

    /// Whether it has a live `dkg_failure` case in this epoch, which makes its `in_committee` false.
    pub fn has_failed_dkg(&self, epoch: Epoch) -> bool {
        self.failed_ceremonies.get(epoch) > 0
    }
}

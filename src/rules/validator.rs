//! A validator's record.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Books;
use super::jail::Jail;
use super::ledger::Ledger;
use super::reputation::{MAX_SCORE, Reputation};
use super::tally::{EpochCount, Progress};
use crate::crypto::PublicKey;
use crate::types::{Amount, Epoch, Name, Position, Seq, Timestamp, ValidatorId, integer, keywords};

keywords! {
    /// Where a validator stands on its way out.
    pub(crate) enum Bond {
        Bonded = "bonded",
        Unbonding = "unbonding",
        Withdrawn = "withdrawn",
    }
}

/// A validator as the network file or a `register` action gives it.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Enrolment {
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

impl Enrolment {
    fn control_key(&self) -> &PublicKey {
        self.control_key.as_ref().unwrap_or(&self.key)
    }

    /// Checks the values, given how much the network has `deposited` so far.
    pub fn check(&self, deposited: Amount) -> Result<(), String> {
        if !self.control_key().is_ed25519() {
            return Err("control_key: give an ed25519 key, since only those sign actions".into());
        }
        if self.reputation > MAX_SCORE {
            return Err(format!("reputation is {}; it must be from 0 to {MAX_SCORE}", self.reputation));
        }
        Ledger::check_room(deposited, self.stake).map_err(|why| format!("stake: {why}"))
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Validator {
    pub id: ValidatorId,
    pub name: Option<Name>,
    pub operator: Option<Name>,
    /// Each consensus key with the position from which it signs.
    pub keys: Vec<(Position, PublicKey)>,
    pub control_key: PublicKey,
    /// None for the validators of the network file.
    pub registered_at: Option<Timestamp>,
    pub bond: Bond,
    pub withdrawable_at: Option<Timestamp>,
    /// The unfrozen part.
    pub stake: Amount,
    pub frozen: Amount,
    /// When the sum of the two last changed. Only an earlier offence needs the stake history.
    pub holdings_since: Timestamp,
    pub reputation: Reputation,
    pub jail: Jail,
    pub frozen_cases: u64,
    /// No frozen case of this validator has a lower id, so a search for them skips its older history.
    pub frozen_from: Seq,
    /// Safety cases of all epochs.
    pub safety_cases: Progress<u64>,
    /// Cases by epoch of arrival, for the `saturated` limit.
    pub arrivals: EpochCount,
    /// Live `dkg_failure` cases by epoch of the offence.
    pub failed_ceremonies: EpochCount,
}

/// A validator's stake, frozen part included, from a moment on.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Holding {
    pub validator_id: ValidatorId,
    pub seq: Seq,
    pub time: Timestamp,
    pub amount: Amount,
}

impl Validator {
    /// Adds a checked enrolment to the books, with its stake.
    pub fn enrol(books: &mut Books, enrolment: &Enrolment, registered_at: Option<Timestamp>) {
        let mut validator = Self {
            id: enrolment.id.clone(),
            name: enrolment.name.clone(),
            operator: enrolment.operator.clone(),
            keys: vec![(Position(0), enrolment.key.clone())],
            control_key: enrolment.control_key().clone(),
            registered_at,
            bond: Bond::Bonded,
            withdrawable_at: None,
            stake: enrolment.stake,
            frozen: Amount::ZERO,
            holdings_since: books.now(),
            reputation: Reputation::starting_at(enrolment.reputation),
            jail: Jail::default(),
            frozen_cases: 0,
            frozen_from: 0,
            safety_cases: Progress::default(),
            arrivals: EpochCount::default(),
            failed_ceremonies: EpochCount::default(),
        };
        books.ledger().deposit(enrolment.stake);
        books.note_holdings(&mut validator);
        books.put_validator(validator);
        books.note_registry_change();
    }

    /// The stake, frozen part included.
    pub fn holdings(&self) -> Amount {
        self.stake + self.frozen
    }

    /// Whether a failed key ceremony keeps it off the committee's work in this epoch.
    pub fn is_benched(&self, epoch: Epoch) -> bool {
        self.failed_ceremonies.get(epoch) > 0
    }
}

//! A case: one offence, and what became of it.

use serde::{Deserialize, Serialize};

use super::ledger::{Distribution, Split};
use super::penalty::{Assessment, Terms};
use super::reputation::Band;
use crate::types::{
    Amount, Bps, Digest, Epoch, Format, Name, Offence, Position, Seq, Timestamp, ValidatorId, keywords,
};

/// How many other hashes lead to one case.
pub(crate) const MAX_ALIASES: usize = 16;

keywords! {
    /// Where a case stands.
    pub(crate) enum State {
        /// Stake is frozen, and governance can still void or reduce the slash.
        Frozen = "slashed_frozen",
        Finalized = "slashed_finalized",
        Voided = "voided",
        /// Valid, but not enforced.
        Recorded = "recorded",
    }
}

keywords! {
    /// Why valid evidence is only recorded. The first that holds is given.
    pub(crate) enum NotEnforced {
        BeforeRegistration = "before_registration",
        Expired = "expired",
        Pardoned = "pardoned",
        Withdrawn = "withdrawn",
        NotInCommittee = "not_in_committee",
        LivenessPaused = "liveness_paused",
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Case {
    /// The number of its first journal entry.
    pub id: Seq,
    pub hash: Digest,
    pub format: Format,
    pub offence: Offence,
    pub validator_id: ValidatorId,
    /// For a report, the last of its range.
    pub position: Position,
    /// For a report, the first of its range.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub from_position: Option<Position>,
    pub epoch: Epoch,
    pub offence_time: Timestamp,
    pub received_at: Timestamp,
    pub reporter: Option<Name>,
    /// The journal entry whose input is its proof.
    pub proof_entry: Seq,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub aliases: Vec<Digest>,
    /// The journal entries that changed it.
    pub steps: Vec<Seq>,
    pub outcome: Outcome,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Outcome {
    Recorded(NotEnforced),
    Slashed(Box<Slash>),
}

/// The penalty of an enforced case, with the terms that held at its acceptance.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Slash {
    /// Never `Recorded`.
    pub state: State,
    /// The journal entry that froze it. This is the order of acceptance.
    pub accepted: Seq,
    pub terms: Terms,
    pub assessment: Assessment,
    pub keep_bps: Bps,
    pub amount: Amount,
    pub split: Split,
    pub finalizes_at: Timestamp,
    pub band: Band,
    pub band_bps: Bps,
    pub ban_until: Option<Epoch>,
    pub sentence: Option<Sentence>,
}

/// A case's part in a jailing.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Sentence {
    /// The jailing's id: the journal entry of the case that started it.
    pub jailing: Seq,
    pub permanent: bool,
}

impl Slash {
    pub fn distribution(&self) -> Distribution {
        self.split.of(self.amount)
    }

    /// The share of the score that it takes.
    pub fn cut(&self) -> Bps {
        Bps(self.keep_bps.of(self.band_bps.0))
    }
}

impl Case {
    pub fn slash(&self) -> Option<&Slash> {
        match &self.outcome {
            Outcome::Slashed(slash) => Some(slash),
            Outcome::Recorded(_) => None,
        }
    }

    pub fn not_enforced(&self) -> Option<NotEnforced> {
        match self.outcome {
            Outcome::Recorded(reason) => Some(reason),
            Outcome::Slashed(_) => None,
        }
    }

    pub fn state(&self) -> State {
        self.slash().map_or(State::Recorded, |slash| slash.state)
    }

    pub fn is_live(&self) -> bool {
        matches!(self.state(), State::Frozen | State::Finalized)
    }

    /// Only a safety case recorded as `expired` is judged again: the marks that dated it may have been wrong.
    pub fn may_be_retried(&self) -> bool {
        self.offence.is_safety() && self.not_enforced() == Some(NotEnforced::Expired)
    }
}

/// A case that is frozen, with its slash at hand.
#[derive(Clone, Debug)]
pub(crate) struct Frozen {
    /// Its `outcome` is out of date while `slash` is being changed.
    pub case: Case,
    pub slash: Slash,
}

impl Frozen {
    pub fn of(case: Case) -> Option<Self> {
        let slash = case.slash().filter(|slash| slash.state == State::Frozen)?.clone();
        Some(Self { case, slash })
    }

    pub fn into_case(self) -> Case {
        Case { outcome: Outcome::Slashed(Box::new(self.slash)), ..self.case }
    }
}

/// What leads to a case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum CaseKey {
    /// Its hash, or an alias.
    Hash(Digest),
    /// The offence itself, whichever proof shows it.
    Offence(Position, Digest),
}

impl CaseKey {
    pub fn offence(validator: &ValidatorId, format: Format, offence: Offence, position: Position, slot: &str) -> Self {
        let words = [validator.as_str(), " ", format.as_str(), " ", offence.as_str(), " ", slot];
        Self::Offence(position, Digest::of_parts(&words.map(str::as_bytes)))
    }
}

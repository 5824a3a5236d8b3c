//! A case: one offence, and what became of it.
//!
//! A case and its parts are stored as JSON arrays, which are half as long as objects. So a new field goes last, with a
//! default. The objects of format version 1 are read too.

use serde::{Deserialize, Serialize};
use serde_tuple::Serialize_tuple;
use utoipa::ToSchema;

use super::ledger::{Distribution, Split};
use super::penalty::{Assessment, PenaltyTerms};
use crate::formats::Format;
use crate::score::Band;
use crate::types::{Amount, Bps, Digest, Epoch, Name, Offence, Position, Seq, Timestamp, ValidatorId, keywords};

/// The most aliases that a case keeps. An alias is the hash of another proof of the same offence.
pub(crate) const MAX_ALIASES: usize = 16;

pub(crate) const MAX_REPLIES: usize = 3;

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
        NotInSet = "not_in_set",
        Expired = "expired",
        Pardoned = "pardoned",
        Withdrawn = "withdrawn",
        NotInCommittee = "not_in_committee",
        LivenessPaused = "liveness_paused",
    }
}

#[derive(Clone, Debug, Serialize_tuple, Deserialize)]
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
    pub from_position: Option<Position>,
    pub epoch: Epoch,
    pub offence_time: Timestamp,
    pub received_at: Timestamp,
    pub reporter: Option<Name>,
    /// The journal entry whose input is its proof.
    pub proof_entry: Seq,
    /// The journal entries that changed it.
    pub steps: Vec<Seq>,
    pub outcome: Outcome,
    #[serde(default)]
    pub aliases: Vec<Digest>,
    #[serde(default)]
    pub replies: Vec<Reply>,
}

/// What the accused has said about a case.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Reply {
    pub text: String,
    pub time: Timestamp,
    /// The signed action that brought it.
    pub action: Digest,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Outcome {
    Recorded(NotEnforced),
    Slashed(Box<Slash>),
}

/// The penalty of an enforced case, with the terms that held at its acceptance.
#[derive(Clone, Debug, Serialize_tuple, Deserialize)]
pub(crate) struct Slash {
    /// Never `Recorded`.
    pub state: State,
    /// The journal entry that froze it. This is the order of acceptance.
    pub accepted: Seq,
    pub terms: PenaltyTerms,
    pub assessment: Assessment,
    pub keep_bps: Bps,
    pub amount: Amount,
    pub split: Split,
    pub finalizes_at: Timestamp,
    pub band: Band,
    pub band_bps: Bps,
    pub ban_until: Option<Epoch>,
    pub sentence: Option<JailSentence>,
    /// If set, it stays frozen past `finalizes_at`, until a header at or past its position is journalled.
    #[serde(default)]
    pub awaits_header: bool,
}

/// What a case does to its validator's jail: it starts a jailing, or joins the one in force.
#[derive(Clone, Copy, Debug, Serialize_tuple, Deserialize)]
pub(crate) struct JailSentence {
    /// The jailing's id: the journal entry of the case that started it.
    pub jailing: Seq,
    pub permanent: bool,
    /// For a case that is dated ahead, its offence time. The jail lasts at least until then.
    #[serde(default)]
    pub at_least_until: Option<Timestamp>,
}

impl Slash {
    pub fn distribution(&self) -> Distribution {
        self.split.of(self.amount)
    }

    /// What counts against the caps: the amount that is frozen or taken, plus what a reduction forgave.
    pub fn charged(&self) -> Amount {
        let assessed = self.assessment.assessed;
        self.amount + (assessed - assessed.share(self.keep_bps))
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

    pub fn frozen_slash(&self) -> Option<&Slash> {
        self.slash().filter(|slash| slash.state == State::Frozen)
    }

    pub fn live_slash(&self) -> Option<&Slash> {
        self.slash().filter(|_| self.is_live())
    }

    pub fn set_slash(&mut self, slash: Slash) {
        self.outcome = Outcome::Slashed(Box::new(slash));
    }

    /// Replaces the slash, and records the journal entry that changed it.
    pub fn step(&mut self, entry: Seq, slash: Slash) {
        self.steps.push(entry);
        self.set_slash(slash);
    }

    /// Whether its position lay in a later epoch than its receipt.
    pub fn is_dated_ahead(&self) -> bool {
        self.offence_time > self.received_at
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

    /// Whether another submission makes the rules evaluate the case again. That is so if it was only recorded for a
    /// reason that depends on marks, which may have been wrong.
    pub fn may_be_retried(&self) -> bool {
        use NotEnforced::{BeforeRegistration, Expired, NotInSet};
        matches!(self.not_enforced(), Some(BeforeRegistration | NotInSet | Expired))
    }
}

/// A key under which a case is found.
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

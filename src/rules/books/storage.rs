//! What the rules need of storage.

use std::collections::HashSet;
use std::sync::Arc;

use crate::crypto::PublicKey;
use crate::rules::Failure;
use crate::rules::records::action::ActionRecord;
use crate::rules::records::case::{Case, CaseKey};
use crate::rules::records::committee::Committee;
use crate::rules::records::journal::Entry;
use crate::rules::records::mark::Mark;
use crate::rules::records::network::Network;
use crate::rules::records::power::PowerChange;
use crate::rules::records::reporter::Reporter;
use crate::rules::records::reputation::ScoreChange;
use crate::rules::records::tally::{Offenders, Tally, TallyKey};
use crate::rules::records::validator::{Holding, Validator};
use crate::types::{Amount, Digest, Epoch, Name, Offence, Position, Seq, Timestamp, ValidatorId};

/// Loads the rows that have these keys, in any order. Keys with no row are left out.
pub(crate) trait Load<K, R> {
    fn load(&mut self, keys: &[K]) -> Result<Vec<(K, R)>, Failure>;
}

/// One transaction on the stored books. It reads its own writes.
pub(crate) trait Storage:
    Load<ValidatorId, Validator>
    + Load<Seq, Case>
    + Load<CaseKey, Seq>
    + Load<TallyKey, Tally>
    + Load<Epoch, Offenders>
    + Load<Name, Reporter>
    + Load<Digest, ActionRecord>
{
    fn write(&mut self, changes: Changes) -> Result<(), Failure>;

    /// In order of id.
    fn all_validators(&mut self) -> Result<Vec<Validator>, Failure>;

    fn find_validators(&mut self, search: ValidatorSearch) -> Result<Vec<ValidatorId>, Failure>;

    /// The consensus keys that entries after `seq` have brought.
    fn keys_after(&mut self, seq: Seq) -> Result<Vec<ConsensusKey>, Failure>;

    fn find_cases(&mut self, search: CaseSearch) -> Result<Vec<Case>, Failure>;

    /// Oldest first.
    fn find_actions(&mut self, search: ActionSearch) -> Result<Vec<ActionRecord>, Failure>;

    /// The earliest deadline of a frozen case that waits for no header.
    fn first_deadline(&mut self) -> Result<Option<Timestamp>, Failure>;

    /// The validator's stake, frozen part included, as last recorded at or before `time`.
    fn holdings_at(&mut self, validator: &ValidatorId, time: Timestamp) -> Result<Option<Amount>, Failure>;

    /// The last power noted at or before `position`.
    fn power_at(&mut self, validator: &ValidatorId, position: Position) -> Result<Option<Amount>, Failure>;

    fn power_changes_since(&mut self, validator: &ValidatorId, time: Timestamp) -> Result<Vec<PowerChange>, Failure>;

    /// Deletes the changes of power at or after `from`, and returns them in order of position.
    fn drop_power_changes(&mut self, from: Position) -> Result<Vec<PowerChange>, Failure>;

    /// The last committee stored at or before `epoch`.
    fn committee(&mut self, epoch: Epoch) -> Result<Committee, Failure>;

    /// The last mark at or before `position`.
    fn mark_before(&mut self, position: Position) -> Result<Mark, Failure>;

    /// The first mark after `position`. There must be one.
    fn mark_after(&mut self, position: Position) -> Result<Mark, Failure>;

    fn drop_marks_after(&mut self, position: Position) -> Result<(), Failure>;
}

/// A validator's key, with the position from which it signs.
pub(crate) struct ConsensusKey {
    pub validator_id: ValidatorId,
    pub from: Position,
    pub key: PublicKey,
}

/// The ways in which the rules look for validators.
#[derive(Clone, Copy)]
pub(crate) enum ValidatorSearch<'a> {
    /// By id.
    After {
        id: Option<&'a ValidatorId>,
        limit: usize,
    },
    /// The one that has or had this consensus key.
    WithKey(&'a PublicKey),
    /// Those of an operator that have not withdrawn.
    RunBy(&'a Name),
    /// By falling [`Validator::election_weight`], then by id.
    Heaviest {
        at_least: Amount,
        limit: usize,
    },
    /// In jail, with a term that is over at `by`; by id.
    TermOver {
        by: Timestamp,
    },
    NextTermToEnd,
    /// See [`Validator::may_release`]; by id.
    MayRelease,
}

/// The ways in which the rules look for cases.
#[derive(Clone, Copy)]
pub(crate) enum CaseSearch<'a> {
    /// Frozen, with a deadline at or before `by`; by deadline, then in order of acceptance.
    Due { by: Timestamp, limit: usize },
    /// Those of `Due` that wait for no header.
    Settling { by: Timestamp, limit: usize },
    /// Frozen, and waiting for a header; by position.
    AwaitingHeader { limit: usize },
    /// In any state, with an id above `after`; by id.
    All { after: Seq, limit: usize },
    /// Frozen, with an id above `after`; by id.
    Frozen { after: Seq, limit: usize },
    /// Every frozen case of one validator, in order of acceptance.
    FrozenOf(&'a Validator),
    /// The validator's frozen case with the lowest id.
    FirstFrozenOf(&'a Validator),
    /// Live liveness reports that end at or after `from`; by position.
    Reports { validator: &'a ValidatorId, offence: Offence, from: Position, limit: usize },
}

/// The ways in which the rules look for pending actions: those that have not run, and expire after `now`.
#[derive(Clone, Copy)]
pub(crate) enum ActionSearch {
    Pending { now: Timestamp },
    Pool { pool: Digest, now: Timestamp },
}

/// Rows to be written together. A row of a keyed table replaces the one with its key.
#[derive(Default)]
pub(crate) struct Changes {
    pub validators: Vec<(ValidatorId, Validator)>,
    /// Those of `validators` whose name, operator or keys have changed.
    pub renamed: HashSet<ValidatorId>,
    /// Each with the journal entry that brings it.
    pub keys: Vec<(Seq, ConsensusKey)>,
    pub cases: Vec<(Seq, Case)>,
    pub case_keys: Vec<(CaseKey, Seq)>,
    pub tallies: Vec<(TallyKey, Tally)>,
    pub offenders: Vec<(Epoch, Offenders)>,
    pub reporters: Vec<(Name, Reporter)>,
    pub actions: Vec<(Digest, ActionRecord)>,
    pub network: Option<Arc<Network>>,
    pub entries: Vec<Entry>,
    pub score_changes: Vec<ScoreChange>,
    /// If one journal entry changes a validator's stake several times, the last row counts.
    pub holdings: Vec<Holding>,
    pub powers: Vec<PowerChange>,
    pub committees: Vec<Arc<Committee>>,
    pub marks: Vec<Mark>,
}

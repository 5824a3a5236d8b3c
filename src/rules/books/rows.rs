//! Reading and changing validators, reporters and actions by key.

use super::Books;
use crate::rules::actions::ActionRecord;
use crate::rules::case::CaseKey;
use crate::rules::jail::Term;
use crate::rules::reporter::Reporter;
use crate::rules::reputation::{ScoreChange, delta};
use crate::rules::shelf::ConsensusKey;
use crate::rules::tally::TallyKey;
use crate::rules::validator::{Bond, Holding, Validator};
use crate::rules::{Code, Error, Failure};
use crate::types::{Digest, Name, Seq, ValidatorId};

pub(super) fn missing(id: &ValidatorId) -> Failure {
    Failure::new(format!("the record of validator {id} is missing"))
}

impl Books<'_> {
    pub fn find_validator(&mut self, id: &ValidatorId) -> Result<Option<Validator>, Failure> {
        self.desk.validators.get(self.shelf, id)
    }

    /// The validator that an input names.
    pub fn named_validator(&mut self, id: &ValidatorId) -> Result<Validator, Error> {
        let missing = || Code::NotFound.because(format!("no validator has the id {id}; GET /validators lists them"));
        Ok(self.find_validator(id)?.ok_or_else(missing)?)
    }

    /// A copy of the validator that a stored row or verified evidence names. [`Self::update_validator`] changes it.
    pub fn validator(&mut self, id: &ValidatorId) -> Result<Validator, Failure> {
        self.find_validator(id)?.ok_or_else(|| missing(id))
    }

    pub fn bond(&mut self, id: &ValidatorId) -> Result<Bond, Failure> {
        Ok(self.desk.validators.peek(self.shelf, id)?.ok_or_else(|| missing(id))?.bond)
    }

    /// Stores a new validator, whose stake counts as deposited.
    pub fn insert_validator(&mut self, validator: Validator) {
        self.desk.head.election_due = true;
        self.desk.head.ledger.deposit(validator.stake);
        self.desk.unwritten.holdings.push(Holding::of(&validator, &self.desk.head));
        self.index_validator(validator, self.desk.head.seq);
        self.note_registry_change();
    }

    /// Stores a validator that no search finds yet, as brought by the entry `seq`.
    pub(in crate::rules) fn index_validator(&mut self, validator: Validator, seq: Seq) {
        let id = &validator.id;
        let keys =
            validator.keys.iter().cloned().map(|(from, key)| ConsensusKey { validator_id: id.clone(), from, key });
        self.desk.unwritten.keys.extend(keys.map(|key| (seq, key)));
        self.desk.unwritten.renamed.insert(id.clone());
        self.desk.head.validators += 1;
        self.desk.validators.put(id.clone(), validator);
    }

    /// Gives a validator a consensus key from a later position than its last one's.
    pub fn add_key(&mut self, added: ConsensusKey) -> Result<(), Failure> {
        self.update_names(&added.validator_id, |validator| validator.keys.push((added.from, added.key.clone())))?;
        self.desk.unwritten.keys.push((self.desk.head.seq, added));
        self.note_registry_change();
        Ok(())
    }

    /// [`Self::update_validator`], for a change of what it is searched by: its name, operator or control key.
    pub fn update_names(&mut self, id: &ValidatorId, change: impl FnOnce(&mut Validator)) -> Result<(), Failure> {
        self.desk.unwritten.renamed.insert(id.clone());
        self.update_validator(id, change)
    }

    pub fn prefetch_validators(&mut self, ids: &[ValidatorId]) -> Result<(), Failure> {
        self.desk.validators.fetch(self.shelf, ids.iter().cloned())
    }

    /// Changes a validator. A change of what it holds goes into its stake history, under the last journal entry.
    pub fn update_validator<T>(
        &mut self,
        id: &ValidatorId,
        change: impl FnOnce(&mut Validator) -> T,
    ) -> Result<T, Failure> {
        let desk = &mut *self.desk;
        let validator = desk.validators.change(self.shelf, id)?.ok_or_else(|| missing(id))?;
        let held = validator.holdings();
        let outcome = change(validator);
        desk.head.election_due = true;
        if validator.holdings() != held {
            validator.holdings_since = desk.head.now;
            desk.unwritten.holdings.push(Holding::of(validator, &desk.head));
        }
        if desk.network.policy.auto_unjail
            && let Some(end) = validator.jail.term().and_then(Term::end)
        {
            desk.head.next_unjail = super::earliest(desk.head.next_unjail, end);
        }
        Ok(outcome)
    }

    /// Adds a change of score to a validator's history, under the last journal entry.
    pub fn note_score(&mut self, id: &ValidatorId, [before, score]: [u32; 2], reason: String, event_id: Digest) {
        self.desk.unwritten.score_changes.push(ScoreChange {
            validator_id: id.clone(),
            seq: self.desk.head.seq,
            time: self.desk.head.now,
            epoch: self.desk.network.epoch_at(self.desk.head.now),
            delta: delta(before, score),
            score,
            reason,
            event_id,
        });
    }

    pub fn reporter(&mut self, name: &Name) -> Result<Reporter, Failure> {
        Ok(self.desk.reporters.get(self.shelf, name)?.unwrap_or_else(|| Reporter::new(name.clone())))
    }

    /// Changes the record of a reporter. A case that credits nobody has none.
    pub fn update_reporter(&mut self, name: Option<&Name>, change: impl FnOnce(&mut Reporter)) -> Result<(), Failure> {
        if let Some(name) = name {
            change(self.desk.reporters.change_or(self.shelf, name, || Reporter::new(name.clone()))?);
        }
        Ok(())
    }

    pub fn action(&mut self, id: Digest) -> Result<Option<ActionRecord>, Failure> {
        self.desk.actions.get(self.shelf, &id)
    }

    pub fn put_action(&mut self, action: ActionRecord) {
        self.desk.actions.put(action.id, action);
    }

    pub fn prefetch_cases(&mut self, keys: &[CaseKey]) -> Result<(), Failure> {
        self.desk.case_keys.fetch(self.shelf, keys.iter().copied())?;
        let ids = keys.iter().filter_map(|key| self.desk.case_keys.get(self.shelf, key).transpose());
        let ids = ids.collect::<Result<Vec<_>, _>>()?;
        self.desk.cases.fetch(self.shelf, ids)
    }

    /// Loads what assessing cases of these validators and epochs, brought by these reporters, will ask for.
    pub fn prefetch_parties(&mut self, accused: Vec<TallyKey>, reporters: Vec<Name>) -> Result<(), Failure> {
        self.desk.validators.fetch(self.shelf, accused.iter().map(|(_, id)| id.clone()))?;
        self.desk.offenders.fetch(self.shelf, accused.iter().map(|(epoch, _)| *epoch))?;
        self.desk.tallies.fetch(self.shelf, accused)?;
        self.desk.reporters.fetch(self.shelf, reporters)
    }
}

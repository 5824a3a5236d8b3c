//! Reading and changing validators, reporters and actions by key.

use super::Books;
use super::storage::ConsensusKey;
use crate::rules::records::action::ActionRecord;
use crate::rules::records::case::CaseKey;
use crate::rules::records::jail::JailTerm;
use crate::rules::records::reporter::Reporter;
use crate::rules::records::reputation::ScoreChange;
use crate::rules::records::tally::TallyKey;
use crate::rules::records::validator::{Bond, Holding, Validator};
use crate::rules::{Code, Error, Failure};
use crate::score::delta;
use crate::types::{Digest, Name, Seq, ValidatorId};

pub(super) fn missing(id: &ValidatorId) -> Failure {
    Failure::new(format!("the record of validator {id} is missing"))
}

impl Books<'_> {
    pub fn find_validator(&mut self, id: &ValidatorId) -> Result<Option<Validator>, Failure> {
        self.working_set.validators.get(self.storage, id)
    }

    /// The validator that an input names. An unknown id is a refusal.
    pub fn named_validator(&mut self, id: &ValidatorId) -> Result<Validator, Error> {
        let missing = || Code::NotFound.because(format!("no validator has the id {id}; GET /validators lists them"));
        Ok(self.find_validator(id)?.ok_or_else(missing)?)
    }

    /// A copy of the validator that a stored row or verified evidence names. [`Self::update_validator`] changes it.
    pub fn validator(&mut self, id: &ValidatorId) -> Result<Validator, Failure> {
        self.find_validator(id)?.ok_or_else(|| missing(id))
    }

    pub fn bond(&mut self, id: &ValidatorId) -> Result<Bond, Failure> {
        Ok(self.working_set.validators.peek(self.storage, id)?.ok_or_else(|| missing(id))?.bond)
    }

    /// Stores a new validator, whose stake counts as deposited.
    pub fn insert_validator(&mut self, validator: Validator) {
        self.working_set.head.election_due = true;
        self.working_set.head.ledger.deposit(validator.stake);
        self.working_set.unwritten.holdings.push(Holding::of(&validator, &self.working_set.head));
        self.index_validator(validator, self.working_set.head.seq);
        self.note_registry_change();
    }

    /// Stores a validator and adds its keys and names to the search indexes, under the journal entry `seq`.
    pub(in crate::rules) fn index_validator(&mut self, validator: Validator, seq: Seq) {
        let id = &validator.id;
        let keys =
            validator.keys.iter().cloned().map(|(from, key)| ConsensusKey { validator_id: id.clone(), from, key });
        self.working_set.unwritten.keys.extend(keys.map(|key| (seq, key)));
        self.working_set.unwritten.renamed.insert(id.clone());
        self.working_set.head.validators += 1;
        self.working_set.validators.put(id.clone(), validator);
    }

    /// Gives a validator a consensus key from a later position than its last one's.
    pub fn add_key(&mut self, added: ConsensusKey) -> Result<(), Failure> {
        self.update_names(&added.validator_id, |validator| validator.keys.push((added.from, added.key.clone())))?;
        self.working_set.unwritten.keys.push((self.working_set.head.seq, added));
        self.note_registry_change();
        Ok(())
    }

    /// Like [`Self::update_validator`], for a field that searches use: the name, the operator or a key.
    pub fn update_names(&mut self, id: &ValidatorId, change: impl FnOnce(&mut Validator)) -> Result<(), Failure> {
        self.working_set.unwritten.renamed.insert(id.clone());
        self.update_validator(id, change)
    }

    pub fn prefetch_validators(&mut self, ids: &[ValidatorId]) -> Result<(), Failure> {
        self.working_set.validators.fetch(self.storage, ids.iter().cloned())
    }

    /// Changes a validator. A change of what it holds goes into its stake history, under the last journal entry.
    pub fn update_validator<T>(
        &mut self,
        id: &ValidatorId,
        change: impl FnOnce(&mut Validator) -> T,
    ) -> Result<T, Failure> {
        let working_set = &mut *self.working_set;
        let validator = working_set.validators.change(self.storage, id)?.ok_or_else(|| missing(id))?;
        let held = validator.holdings();
        let outcome = change(validator);
        working_set.head.election_due = true;
        if validator.holdings() != held {
            validator.holdings_since = working_set.head.now;
            working_set.unwritten.holdings.push(Holding::of(validator, &working_set.head));
        }
        if working_set.network.policy.auto_unjail
            && let Some(end) = validator.jail.term().and_then(JailTerm::end)
        {
            working_set.head.next_unjail = super::earliest(working_set.head.next_unjail, end);
        }
        Ok(outcome)
    }

    /// Adds a change of score to a validator's history, under the last journal entry.
    pub fn note_score(&mut self, id: &ValidatorId, [before, score]: [u32; 2], reason: String, event_id: Digest) {
        self.working_set.unwritten.score_changes.push(ScoreChange {
            validator_id: id.clone(),
            seq: self.working_set.head.seq,
            time: self.working_set.head.now,
            epoch: self.working_set.network.epoch_at(self.working_set.head.now),
            delta: delta(before, score),
            score,
            reason,
            event_id,
        });
    }

    pub fn reporter(&mut self, name: &Name) -> Result<Reporter, Failure> {
        Ok(self.working_set.reporters.get(self.storage, name)?.unwrap_or_else(|| Reporter::new(name.clone())))
    }

    /// Changes the record of a reporter. Does nothing if `name` is None, as for a case that credits nobody.
    pub fn update_reporter(&mut self, name: Option<&Name>, change: impl FnOnce(&mut Reporter)) -> Result<(), Failure> {
        if let Some(name) = name {
            change(self.working_set.reporters.change_or(self.storage, name, || Reporter::new(name.clone()))?);
        }
        Ok(())
    }

    pub fn action(&mut self, id: Digest) -> Result<Option<ActionRecord>, Failure> {
        self.working_set.actions.get(self.storage, &id)
    }

    pub fn put_action(&mut self, action: ActionRecord) {
        self.working_set.actions.put(action.id, action);
    }

    pub fn prefetch_cases(&mut self, keys: &[CaseKey]) -> Result<(), Failure> {
        self.working_set.case_keys.fetch(self.storage, keys.iter().copied())?;
        let ids = keys.iter().filter_map(|key| self.working_set.case_keys.get(self.storage, key).transpose());
        let ids = ids.collect::<Result<Vec<_>, _>>()?;
        self.working_set.cases.fetch(self.storage, ids)
    }

    /// Loads the rows that new cases will need: those of the accused validators in these epochs, and of the reporters.
    pub fn prefetch_parties(&mut self, accused: Vec<TallyKey>, reporters: Vec<Name>) -> Result<(), Failure> {
        self.working_set.validators.fetch(self.storage, accused.iter().map(|(_, id)| id.clone()))?;
        self.working_set.offenders.fetch(self.storage, accused.iter().map(|(epoch, _)| *epoch))?;
        self.working_set.tallies.fetch(self.storage, accused)?;
        self.working_set.reporters.fetch(self.storage, reporters)
    }
}

//! Reading and writing rows by key.

use super::Books;
use crate::rules::actions::ActionRecord;
use crate::rules::case::{Case, CaseKey};
use crate::rules::reporter::Reporter;
use crate::rules::reputation::{ScoreChange, delta};
use crate::rules::tally::{Tally, TallyKey};
use crate::rules::validator::{Holding, Validator};
use crate::rules::{Code, Error, Failure};
use crate::types::{Digest, Epoch, Name, ValidatorId};

impl Books<'_> {
    pub fn find_validator(&mut self, id: &ValidatorId) -> Result<Option<Validator>, Failure> {
        self.desk.validators.get(self.shelf, id)
    }

    /// The validator that an input names.
    pub fn named_validator(&mut self, id: &ValidatorId) -> Result<Validator, Error> {
        let missing = || Code::NotFound.because(format!("no validator has the id {id}; GET /validators lists them"));
        Ok(self.find_validator(id)?.ok_or_else(missing)?)
    }

    /// The validator that a stored row or verified evidence names.
    pub fn validator(&mut self, id: &ValidatorId) -> Result<Validator, Failure> {
        self.find_validator(id)?.ok_or_else(|| Failure::new(format!("the record of validator {id} is missing")))
    }

    pub fn put_validator(&mut self, validator: Validator) {
        self.desk.head.election_due = true;
        self.desk.validators.put(validator.id.clone(), validator);
    }

    /// Adds the validator's present holdings to its stake history, under the last journal entry.
    pub fn note_holdings(&mut self, validator: &mut Validator) {
        let (seq, time) = (self.desk.head.seq, self.now());
        validator.holdings_since = time;
        let holding = Holding { validator_id: validator.id.clone(), seq, time, amount: validator.holdings() };
        self.desk.unwritten.holdings.push(holding);
    }

    /// Adds the change from the score `before` to the validator's history, under the last journal entry.
    pub fn note_score(&mut self, validator: &Validator, before: u32, reason: String, event_id: Digest) {
        let score = validator.reputation.current.score;
        self.desk.unwritten.score_changes.push(ScoreChange {
            validator_id: validator.id.clone(),
            seq: self.desk.head.seq,
            time: self.desk.head.now,
            epoch: self.desk.network.epoch_at(self.desk.head.now),
            delta: delta(before, score),
            score,
            reason,
            event_id,
        });
    }

    pub fn case(&mut self, key: CaseKey) -> Result<Option<Case>, Failure> {
        match self.desk.case_keys.get(self.shelf, &key)? {
            Some(id) => self.desk.cases.get(self.shelf, &id),
            None => Ok(None),
        }
    }

    pub fn put_case(&mut self, case: Case) {
        self.desk.cases.put(case.id, case);
    }

    pub fn put_case_key(&mut self, key: CaseKey, case: &Case) {
        self.desk.case_keys.put(key, case.id);
    }

    pub fn tally(&mut self, epoch: Epoch, validator: &ValidatorId) -> Result<Tally, Failure> {
        Ok(self.desk.tallies.get(self.shelf, &(epoch, validator.clone()))?.unwrap_or_default())
    }

    /// *k*: how many validators, besides the one with this `tally`, have a live safety case dated in the epoch.
    pub fn other_offenders(&mut self, epoch: Epoch, tally: &Tally) -> Result<u32, Failure> {
        let offenders = self.desk.offenders.get(self.shelf, &epoch)?.unwrap_or(0);
        Ok(offenders.saturating_sub(tally.has_live_safety_case().into()))
    }

    /// Replaces a tally, and keeps the epoch's count of offenders in step.
    pub fn put_tally(&mut self, epoch: Epoch, validator: &ValidatorId, tally: Tally) -> Result<(), Failure> {
        let old = self.tally(epoch, validator)?;
        if old.has_live_safety_case() != tally.has_live_safety_case() {
            let others = self.other_offenders(epoch, &old)?;
            self.desk.offenders.put(epoch, others + u32::from(tally.has_live_safety_case()));
        }
        self.desk.tallies.put((epoch, validator.clone()), tally);
        Ok(())
    }

    pub fn reporter(&mut self, name: &Name) -> Result<Reporter, Failure> {
        Ok(self.desk.reporters.get(self.shelf, name)?.unwrap_or_else(|| Reporter::new(name.clone())))
    }

    /// Changes the record of a case's reporter, if it has one.
    pub fn credit(&mut self, case: &Case, change: impl FnOnce(&mut Reporter)) -> Result<(), Failure> {
        if let Some(name) = &case.reporter {
            let mut reporter = self.reporter(name)?;
            change(&mut reporter);
            self.desk.reporters.put(name.clone(), reporter);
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

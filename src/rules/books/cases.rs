//! Storing a case, and with it everything that follows from its state.

use super::Books;
use crate::rules::records::case::{Case, CaseKey, Slash, State};
use crate::rules::records::tally::{Direction, OtherOffenders, Tally};
use crate::rules::refusal::refuse;
use crate::rules::{Error, Failure};
use crate::types::{Digest, Epoch, Offence, ValidatorId};

impl Books<'_> {
    pub fn case(&mut self, key: CaseKey) -> Result<Option<Case>, Failure> {
        match self.working_set.case_keys.get(self.storage, &key)? {
            Some(id) => self.working_set.cases.get(self.storage, &id),
            None => Ok(None),
        }
    }

    /// The case that an action's `evidence` names.
    pub fn named_case(&mut self, hash: Digest) -> Result<Case, Error> {
        match self.case(CaseKey::Hash(hash))? {
            Some(case) => Ok(case),
            None => refuse!(NotFound, "body.evidence: no case has the hash {hash}; GET /evidence lists them"),
        }
    }

    pub fn put_case_key(&mut self, key: CaseKey, case: &Case) {
        self.working_set.case_keys.put(key, case.id);
    }

    /// Stores a case that has just got its id.
    pub fn insert_case(&mut self, case: Case) -> Result<(), Failure> {
        self.count(&case, Direction::In)?;
        self.working_set.cases.put(case.id, case);
        Ok(())
    }

    /// Changes a stored case, updates the balances and tallies to match, and returns the changed case.
    pub fn update_case(&mut self, case: &Case, change: impl FnOnce(&mut Case)) -> Result<Case, Failure> {
        // An earlier step of the same operation may have changed it since the caller read it.
        let stored = self.working_set.cases.get(self.storage, &case.id)?;
        let mut case = stored.ok_or_else(|| Failure::new(format!("the record of case {} is missing", case.hash)))?;
        // What a finalized case has taken never comes back, so it stays counted.
        let is_final = case.state() == State::Finalized;
        if !is_final {
            self.count(&case, Direction::Out)?;
        }
        change(&mut case);
        if !is_final {
            self.count(&case, Direction::In)?;
        }
        self.working_set.cases.put(case.id, case.clone());
        Ok(case)
    }

    /// The one place where a case enters or leaves the balances, the rewards and the tallies.
    fn count(&mut self, case: &Case, direction: Direction) -> Result<(), Failure> {
        let Some(slash) = case.live_slash() else { return Ok(()) };
        let is_frozen = slash.state == State::Frozen;
        let distribution = slash.distribution();
        self.update_validator(&case.validator_id, |validator| {
            direction.reversed().apply(&mut validator.stake, slash.amount);
            if is_frozen {
                let is_first = validator.frozen_cases == 0 && direction == Direction::In;
                validator.frozen_from = if is_first { case.id } else { validator.frozen_from.min(case.id) };
                direction.apply(&mut validator.frozen, slash.amount);
                direction.apply(&mut validator.frozen_cases, 1);
            }
            match (case.offence, direction) {
                (Offence::DkgFailure, Direction::In) => validator.failed_ceremonies.raise(case.epoch),
                (Offence::DkgFailure, Direction::Out) => validator.failed_ceremonies.lower(case.epoch),
                _ => {}
            }
        })?;
        self.update_reporter(case.reporter.as_ref(), |reporter| {
            let reward = if is_frozen { &mut reporter.pending_reward } else { &mut reporter.paid_reward };
            direction.apply(reward, distribution.reporter);
        })?;

        let head = &mut self.working_set.head;
        if is_frozen {
            direction.apply(&mut head.frozen_cases, 1);
            direction.apply(&mut head.ledger.frozen, slash.amount);
            direction.reversed().apply(&mut head.ledger.staked, slash.amount);
        } else {
            head.ledger.slash(distribution);
        }
        if is_frozen && direction == Direction::In {
            if slash.awaits_header {
                head.first_awaited = super::earliest(head.first_awaited, case.position);
            } else if slash.finalizes_at > head.now {
                // A case that is already due needs no timer: the caller settles it at once.
                head.next_deadline = super::earliest(head.next_deadline, slash.finalizes_at);
            }
        }
        self.count_in_tallies(case, slash, direction)
    }

    /// Adds a case to tallies that were emptied, and leaves the balances alone.
    pub(in crate::rules) fn retally(&mut self, case: &Case) -> Result<(), Failure> {
        case.live_slash().map_or(Ok(()), |slash| self.count_in_tallies(case, slash, Direction::In))
    }

    fn count_in_tallies(&mut self, case: &Case, slash: &Slash, direction: Direction) -> Result<(), Failure> {
        let id = &case.validator_id;
        if case.offence.is_safety() {
            let validator =
                self.working_set.validators.change(self.storage, id)?.ok_or_else(|| super::rows::missing(id))?;
            validator.safety.count(case.offence, slash, direction);
        }
        let tally = self.working_set.tallies.change_or(self.storage, &(case.epoch, id.clone()), Tally::default)?;
        let was_offender = tally.has_safety_case();
        tally.count(case.offence, slash, direction);
        if tally.has_safety_case() != was_offender {
            // On a boundary, deadlines come before the election.
            let has_begun = self.network().epoch_start(case.epoch) < self.now();
            let committee = has_begun.then(|| self.committee(case.epoch)).transpose()?;
            let offenders = self.working_set.offenders.change_or(self.storage, &case.epoch, Default::default)?;
            offenders.count(id, committee.as_deref(), direction);
        }
        Ok(())
    }

    pub fn tally(&mut self, epoch: Epoch, validator: &ValidatorId) -> Result<Tally, Failure> {
        Ok(self.working_set.tallies.get(self.storage, &(epoch, validator.clone()))?.unwrap_or_default())
    }

    /// The validators besides this one that have a live safety case dated in the epoch.
    pub fn other_offenders(&mut self, epoch: Epoch, validator: &ValidatorId) -> Result<OtherOffenders, Failure> {
        let tally = self.working_set.tallies.peek(self.storage, &(epoch, validator.clone()))?;
        let own = tally.is_some_and(Tally::has_safety_case).then_some(validator);
        let committee = self.committee(epoch)?;
        Ok(self.working_set.offenders.get(self.storage, &epoch)?.unwrap_or_default().without(own, &committee))
    }
}

//! Searches that go to the storage. Each first flushes the unwritten rows that could change its answer.

use std::sync::Arc;

use super::Books;
use super::storage::{ActionSearch, CaseSearch, ConsensusKey, ValidatorSearch};
use crate::rules::Failure;
use crate::rules::records::action::ActionRecord;
use crate::rules::records::case::Case;
use crate::rules::records::committee::Committee;
use crate::rules::records::mark::Mark;
use crate::rules::records::power::PowerChange;
use crate::rules::records::validator::Validator;
use crate::types::{Amount, Epoch, Position, Seq, Timestamp, ValidatorId};

impl Books<'_> {
    pub fn all_validators(&mut self) -> Result<Vec<Validator>, Failure> {
        self.flush()?;
        self.storage.all_validators()
    }

    pub fn find_validators(&mut self, search: ValidatorSearch) -> Result<Vec<ValidatorId>, Failure> {
        self.flush()?;
        self.storage.find_validators(search)
    }

    pub fn keys_after(&mut self, seq: Seq) -> Result<Vec<ConsensusKey>, Failure> {
        self.flush()?;
        self.storage.keys_after(seq)
    }

    pub fn find_cases(&mut self, search: CaseSearch) -> Result<Vec<Case>, Failure> {
        self.flush()?;
        let cases = self.storage.find_cases(search)?;
        #[cfg(test)]
        {
            self.working_set.cases_found += cases.len();
        }
        Ok(cases)
    }

    #[cfg(test)]
    pub fn cases_found(&self) -> usize {
        self.working_set.cases_found
    }

    /// Like [`Self::find_cases`], and keeps in memory what updating those cases will ask for.
    pub fn find_cases_to_change(&mut self, search: CaseSearch) -> Result<Vec<Case>, Failure> {
        let cases = self.find_cases(search)?;
        let accused = cases.iter().map(|case| (case.epoch, case.validator_id.clone())).collect();
        self.prefetch_parties(accused, cases.iter().filter_map(|case| case.reporter.clone()).collect())?;
        cases.iter().for_each(|case| self.working_set.cases.remember(case.id, case.clone()));
        Ok(cases)
    }

    pub fn find_actions(&mut self, search: ActionSearch) -> Result<Vec<ActionRecord>, Failure> {
        self.flush()?;
        self.storage.find_actions(search)
    }

    pub fn first_deadline(&mut self) -> Result<Option<Timestamp>, Failure> {
        self.flush()?;
        self.storage.first_deadline()
    }

    /// A validator's stake, frozen part included, at the end of the millisecond `time`.
    pub fn holdings_at(&mut self, validator: &Validator, time: Timestamp) -> Result<Amount, Failure> {
        if time >= validator.holdings_since {
            return Ok(validator.holdings());
        }
        if self.working_set.unwritten.holdings.first().is_some_and(|first| first.time <= time) {
            self.flush()?;
        }
        Ok(self.storage.holdings_at(&validator.id, time)?.unwrap_or_default())
    }

    /// A validator's power at a position. None if the network has given no powers up to there.
    pub fn power_at(&mut self, validator: &ValidatorId, position: Position) -> Result<Option<Amount>, Failure> {
        if !self.network().has_power_at(position) {
            return Ok(None);
        }
        if !self.working_set.unwritten.powers.is_empty() {
            self.flush()?;
        }
        Ok(Some(self.storage.power_at(validator, position)?.unwrap_or_default()))
    }

    /// The changes of a validator's power that are dated after `time`.
    pub fn power_changes_since(&mut self, id: &ValidatorId, time: Timestamp) -> Result<Vec<PowerChange>, Failure> {
        if !self.working_set.unwritten.powers.is_empty() {
            self.flush()?;
        }
        self.storage.power_changes_since(id, time)
    }

    pub fn add_power_change(&mut self, change: PowerChange) {
        self.working_set.unwritten.powers.push(change);
    }

    /// Removes the changes of power at or after a position, and gives them in order of position.
    pub fn drop_power_changes(&mut self, from: Position) -> Result<Vec<PowerChange>, Failure> {
        self.flush()?;
        self.storage.drop_power_changes(from)
    }

    /// The committee of an epoch. The present one stands in for that of an epoch that has not begun.
    pub fn committee(&mut self, epoch: Epoch) -> Result<Arc<Committee>, Failure> {
        let epoch = epoch.min(self.epoch());
        if let Some(committee) = self.working_set.committees.get(&epoch) {
            return Ok(committee.clone());
        }
        if !self.working_set.unwritten.committees.is_empty() {
            self.flush()?;
        }
        let committee = Arc::new(self.storage.committee(epoch)?);
        self.working_set.committees.insert(epoch, committee.clone());
        Ok(committee)
    }

    pub fn put_committee(&mut self, committee: Committee) {
        let committee = Arc::new(committee);
        self.working_set.committees.insert(committee.epoch, committee.clone());
        self.working_set.unwritten.committees.push(committee);
    }

    /// The marks on either side of a position that is between the first mark and the last.
    pub fn marks_around(&mut self, position: Position) -> Result<(Mark, Mark), Failure> {
        let holds = |(before, after): &(Mark, Mark)| (before.position..after.position).contains(&position);
        if let Some(interval) = self.working_set.last_interval.filter(holds) {
            return Ok(interval);
        }
        if !self.working_set.unwritten.marks.is_empty() {
            self.flush()?;
        }
        let interval = (self.storage.mark_before(position)?, self.storage.mark_after(position)?);
        Ok(*self.working_set.last_interval.insert(interval))
    }

    /// Appends a mark. One with no `position_ms` inherits that of the last mark.
    pub fn add_mark(&mut self, mark: Mark) {
        let mark = Mark { position_ms: mark.position_ms.or(self.network().last_mark.position_ms), ..mark };
        // The last mark decides how much stake the next boundary releases.
        self.working_set.head.election_due |= self.network().is_chain_governed;
        self.working_set.unwritten.marks.push(mark);
        self.amend_network(|network| network.last_mark = mark);
    }

    /// Drops the marks at or after `from`, but never the first.
    pub fn drop_marks(&mut self, from: Position) -> Result<(), Failure> {
        let last_kept = Position(from.0.saturating_sub(1)).max(self.network().first_mark.position);
        self.flush()?;
        self.storage.drop_marks_after(last_kept)?;
        let last_mark = self.storage.mark_before(last_kept)?;
        self.working_set.last_interval = None;
        self.amend_network(|network| network.last_mark = last_mark);
        Ok(())
    }
}

//! Questions that only the shelf can answer. Each first writes whatever unwritten rows could change its answer.

use std::sync::Arc;

use super::Books;
use crate::rules::Failure;
use crate::rules::calendar::Mark;
use crate::rules::case::{Case, Frozen};
use crate::rules::committee::Committee;
use crate::rules::shelf::CaseSearch;
use crate::rules::validator::Validator;
use crate::types::{Amount, Epoch, Position, Timestamp};

impl Books<'_> {
    pub fn all_validators(&mut self) -> Result<Vec<Validator>, Failure> {
        self.flush()?;
        self.shelf.all_validators()
    }

    pub fn find_cases(&mut self, search: CaseSearch) -> Result<Vec<Case>, Failure> {
        self.flush()?;
        self.shelf.find_cases(search)
    }

    pub fn find_frozen(&mut self, search: CaseSearch) -> Result<Vec<Frozen>, Failure> {
        Ok(self.find_cases(search)?.into_iter().filter_map(Frozen::of).collect())
    }

    pub fn first_deadline(&mut self) -> Result<Option<Timestamp>, Failure> {
        self.flush()?;
        self.shelf.first_deadline()
    }

    /// A validator's stake, frozen part included, at the end of the millisecond `time`.
    pub fn holdings_at(&mut self, validator: &Validator, time: Timestamp) -> Result<Amount, Failure> {
        if time >= validator.holdings_since {
            return Ok(validator.holdings());
        }
        if self.desk.unwritten.holdings.first().is_some_and(|first| first.time <= time) {
            self.flush()?;
        }
        Ok(self.shelf.holdings_at(&validator.id, time)?.unwrap_or_default())
    }

    /// The committee of an epoch that has begun.
    pub fn committee(&mut self, epoch: Epoch) -> Result<Arc<Committee>, Failure> {
        if let Some(committee) = self.desk.committees.get(&epoch) {
            return Ok(committee.clone());
        }
        if !self.desk.unwritten.committees.is_empty() {
            self.flush()?;
        }
        let committee = Arc::new(self.shelf.committee(epoch)?);
        self.desk.committees.insert(epoch, committee.clone());
        Ok(committee)
    }

    pub fn put_committee(&mut self, committee: Committee) {
        let committee = Arc::new(committee);
        self.desk.committees.insert(committee.epoch, committee.clone());
        self.desk.unwritten.committees.push(committee);
    }

    /// The marks on either side of a position that is between the first mark and the last.
    pub fn marks_around(&mut self, position: Position) -> Result<(Mark, Mark), Failure> {
        let holds = |(before, after): &(Mark, Mark)| (before.position..after.position).contains(&position);
        if let Some(interval) = self.desk.last_interval.filter(holds) {
            return Ok(interval);
        }
        if !self.desk.unwritten.marks.is_empty() {
            self.flush()?;
        }
        let interval = (self.shelf.mark_before(position)?, self.shelf.mark_after(position)?);
        Ok(*self.desk.last_interval.insert(interval))
    }

    pub fn add_mark(&mut self, mark: Mark) {
        self.desk.unwritten.marks.push(mark);
        self.amend_network(|network| network.last_mark = mark);
    }

    /// Drops the marks at or after `from`, but never the first.
    pub fn drop_marks(&mut self, from: Position) -> Result<(), Failure> {
        let last_kept = Position(from.0.saturating_sub(1)).max(self.network().first_mark.position);
        self.flush()?;
        self.shelf.drop_marks_after(last_kept)?;
        let last_mark = self.shelf.mark_before(last_kept)?;
        self.desk.last_interval = None;
        self.amend_network(|network| network.last_mark = last_mark);
        Ok(())
    }
}

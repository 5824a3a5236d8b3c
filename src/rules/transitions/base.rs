//! *B*: the stake that a penalty is a share of.

use crate::rules::policy::Schedule;
use crate::rules::records::tally::Tally;
use crate::rules::records::validator::Validator;
use crate::rules::{Books, Failure};
use crate::types::{Amount, Offence, Position, Timestamp};

/// What is needed to look up the *B* of one offence.
pub(super) struct BaseQuery<'a> {
    pub validator: &'a Validator,
    /// The validator's cases in the offence's epoch.
    pub tally: &'a Tally,
    pub offence: Offence,
    pub schedule: Schedule,
    pub position: Position,
    pub time: Timestamp,
}

impl BaseQuery<'_> {
    /// The validator's power at the position if the network has given one, and else its stake at the time.
    ///
    /// `to_be_taken` is for projections: what cases that are still frozen in the books will have taken by that time.
    pub fn base(&self, books: &mut Books, to_be_taken: Amount) -> Result<Amount, Failure> {
        if let Some(power) = books.power_at(&self.validator.id, self.position)? {
            return Ok(power);
        }
        let held = books.holdings_at(self.validator, self.time)?.saturating_sub(to_be_taken);
        // Otherwise an early penalty would lower the base of the cases that count with it.
        let added_back = match self.schedule {
            _ if !self.offence.is_safety() => Amount::ZERO,
            Schedule::Flat => Amount::ZERO,
            Schedule::Doubling => self.tally.taken_by(self.time),
            Schedule::Once => self.validator.safety.taken_by(self.time),
        };
        Ok(held + added_back)
    }
}

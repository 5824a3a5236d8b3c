//! The deadline: the second assessment, and the payout.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use super::assessment::assess;
use super::base::BaseQuery;
use super::calendar::time_of;
use crate::rules::books::storage::CaseSearch;
use crate::rules::records::case::{Case, Slash, State};
use crate::rules::records::journal::{EventType, SlashReceipt};
use crate::rules::records::tally::{Direction, OtherCases, Stage, Tally};
use crate::rules::records::validator::Validator;
use crate::rules::records::version::RulesVersion;
use crate::rules::{Books, Failure};
use crate::types::{Amount, Epoch, Timestamp, ValidatorId};

/// Settles a frozen case whose deadline is now. [`super::escrow::recount_score`] must follow before the score is read.
pub(super) fn finalize(books: &mut Books, case: &Case, frozen: &Slash) -> Result<Case, Failure> {
    let mut projection = Projection::open(books, &case.validator_id)?;
    let slash = projection.settle(books, case, frozen)?;
    let receipt = SlashReceipt {
        hash: case.hash,
        validator_id: case.validator_id.clone(),
        offence: case.offence,
        amount_slashed: slash.amount,
        remaining_stake: projection.validator.holdings() - slash.amount,
        epoch: case.epoch,
        reporter: case.reporter.clone(),
        distribution: slash.distribution(),
    };
    let entry = books.journal(EventType::CaseFinalized, Some(&case.validator_id), &receipt, None)?;
    books.update_validator(&case.validator_id, |validator| validator.reputation.finalize(&slash))?;
    books.update_case(case, |case| case.step(entry, slash))
}

/// A case that is not in the books, as it would stand if it were accepted and settled at once.
pub(super) fn as_if_settled(books: &mut Books, case: &Case, frozen: &Slash) -> Result<Slash, Failure> {
    let nothing_frozen = Slash { amount: Amount::ZERO, ..frozen.clone() };
    Projection::open(books, &case.validator_id)?.settle(books, case, &nothing_frozen)
}

/// What a frozen case's slash will be at its deadline if nothing else happens. Nothing is written.
pub(crate) fn project(books: &mut Books, case: &Case) -> Result<Option<Slash>, Failure> {
    let mut projected = project_until(books, &case.validator_id, |other| other.id == case.id)?;
    Ok(projected.pop().filter(|(last, _)| last.id == case.id).map(|(_, slash)| slash))
}

/// Each frozen case of a validator, by deadline, with the slash that it will then have. Nothing is written.
pub(crate) fn project_all(books: &mut Books, validator: &ValidatorId) -> Result<Vec<(Case, Slash)>, Failure> {
    project_until(books, validator, |_| false)
}

fn project_until(
    books: &mut Books,
    validator: &ValidatorId,
    is_last: impl Fn(&Case) -> bool,
) -> Result<Vec<(Case, Slash)>, Failure> {
    let mut projection = Projection::open(books, validator)?;
    let mut cases = books.find_cases(CaseSearch::FrozenOf(&projection.validator))?;
    cases.sort_by_key(|case| case.slash().map(|slash| (slash.finalizes_at, slash.accepted)));
    if let Some(index) = cases.iter().position(is_last) {
        cases.truncate(index + 1);
    }
    books.prefetch_parties(cases.iter().map(|case| (case.epoch, validator.clone())).collect(), Vec::new())?;

    let mut projected = Vec::with_capacity(cases.len());
    for case in cases {
        if let Some(frozen) = case.slash() {
            let slash = projection.settle(books, &case, frozen)?;
            projection.record(&case, frozen, &slash);
            projected.push((case, slash));
        }
    }
    Ok(projected)
}

/// A copy of the state that one validator's deadlines read, so that several can be simulated without writing.
struct Projection {
    /// Its balances stay as the books have them.
    validator: Validator,
    unfrozen: Amount,
    tallies: HashMap<Epoch, Tally>,
    /// Each deadline simulated so far, with the total taken up to and including it.
    taken: Vec<(Timestamp, Amount)>,
}

impl Projection {
    fn open(books: &mut Books, id: &ValidatorId) -> Result<Self, Failure> {
        let validator = books.validator(id)?;
        Ok(Self { unfrozen: validator.stake, validator, tallies: HashMap::new(), taken: Vec::new() })
    }

    /// The slash that a frozen case ends with.
    fn settle(&mut self, books: &mut Books, case: &Case, frozen: &Slash) -> Result<Slash, Failure> {
        if let Entry::Vacant(entry) = self.tallies.entry(case.epoch) {
            entry.insert(books.tally(case.epoch, &case.validator_id)?);
        }
        let mut slash = Slash { state: State::Finalized, ..frozen.clone() };
        if slash.terms.version > RulesVersion::FIRST {
            slash.terms.base = slash.terms.base.max(self.base_at_deadline(books, case, frozen)?);
        }
        if case.is_dated_ahead() {
            slash.terms.fault_limit = books.committee(case.epoch)?.fault_limit();
        }
        let context = OtherCases {
            in_epoch: self.tallies[&case.epoch].counted_at(Stage::Deadline),
            ever: self.validator.safety.counted_at(Stage::Deadline),
            others: books.other_offenders(case.epoch, &case.validator_id)?,
        };
        slash.assessment = assess(&slash.terms, case.offence, &context);
        slash.amount = slash.assessment.assessed.share(slash.keep_bps).min(self.unfrozen + frozen.amount);
        Ok(slash)
    }

    /// *B* as the marks and powers now give it, or 0 if the *B* of the acceptance stays.
    fn base_at_deadline(&self, books: &mut Books, case: &Case, frozen: &Slash) -> Result<Amount, Failure> {
        let time = time_of(books, case.position)?.min(frozen.finalizes_at);
        let is_flat = frozen.terms.is_flat(case.offence);
        let has_moved = time != case.offence_time && !is_flat;
        if !(has_moved || case.is_dated_ahead() || books.network().has_power_at(case.position)) {
            return Ok(Amount::ZERO);
        }
        let time = if is_flat { frozen.finalizes_at } else { time };
        let query = BaseQuery {
            validator: &self.validator,
            tally: &self.tallies[&case.epoch],
            offence: case.offence,
            schedule: frozen.terms.schedule,
            position: case.position,
            time,
        };
        let by_then = &self.taken[..self.taken.partition_point(|(deadline, _)| *deadline <= time)];
        query.base(books, by_then.last().map_or(Amount::ZERO, |(_, taken)| *taken))
    }

    /// Updates the copy as if the case had been finalized with this `slash`.
    fn record(&mut self, case: &Case, frozen: &Slash, slash: &Slash) {
        self.unfrozen = self.unfrozen + frozen.amount - slash.amount;
        let so_far = self.taken.last().map_or(Amount::ZERO, |(_, taken)| *taken);
        self.taken.push((slash.finalizes_at, so_far + slash.amount));
        self.tallies.entry(case.epoch).or_default().count(case.offence, slash, Direction::In);
        if case.offence.is_safety() {
            self.validator.safety.count(case.offence, slash, Direction::In);
        }
    }
}

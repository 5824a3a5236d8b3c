//! A slash between its acceptance and its deadline.

mod amendment;
mod settlement;

pub(crate) use amendment::{Amendment, Decision, amend};
pub(crate) use settlement::project;
pub(super) use settlement::{as_if_settled, finalize};

use super::case::{Case, Frozen};
use super::reputation::Band;
use super::tally::Tally;
use super::validator::Validator;
use super::{Books, Failure};
use crate::types::{Bps, Offence};

/// Puts a case that has just been journalled into effect. With no escrow, it is final at once.
pub(super) fn freeze(books: &mut Books, mut validator: Validator, frozen: Frozen) -> Result<Case, Failure> {
    let (case, slash, epoch) = (&frozen.case, &frozen.slash, books.epoch());
    validator.frozen_from = if validator.frozen_cases == 0 { case.id } else { validator.frozen_from.min(case.id) };
    hold(books, &mut validator, &frozen)?;
    if slash.split.reporter > Bps::ZERO {
        books.credit(case, |reporter| reporter.rewarded.raise(epoch))?;
    }
    let mut tally = books.tally(case.epoch, &validator.id)?;
    count_live(&frozen, &mut validator, &mut tally);
    books.put_tally(case.epoch, &validator.id, tally)?;

    if let Some(sentence) = slash.sentence {
        validator.jail.join(sentence, books.now(), books.policy());
    }
    let score = validator.reputation.current.score;
    validator.reputation.freeze(slash);
    if slash.band != Band::None {
        books.note_score(&validator, score, slash.band.reason(case.offence), case.hash);
    }
    books.put_validator(validator);

    let deadline = slash.finalizes_at;
    if deadline <= books.now() {
        return finalize(books, frozen);
    }
    let next_deadline = &mut books.head().next_deadline;
    *next_deadline = Some(next_deadline.map_or(deadline, |next| next.min(deadline)));
    let case = frozen.into_case();
    books.put_case(case.clone());
    Ok(case)
}

/// Freezes the case's amount, and promises its reporter their share.
fn hold(books: &mut Books, validator: &mut Validator, Frozen { case, slash }: &Frozen) -> Result<(), Failure> {
    validator.stake -= slash.amount;
    validator.frozen += slash.amount;
    validator.frozen_cases += 1;
    books.head().frozen_cases += 1;
    books.ledger().freeze(slash.amount);
    books.credit(case, |reporter| reporter.pending_reward += slash.distribution().reporter)
}

/// Undoes [`hold`].
fn release(books: &mut Books, validator: &mut Validator, Frozen { case, slash }: &Frozen) -> Result<(), Failure> {
    validator.stake += slash.amount;
    validator.frozen -= slash.amount;
    validator.frozen_cases -= 1;
    books.head().frozen_cases -= 1;
    books.ledger().thaw(slash.amount);
    books.credit(case, |reporter| reporter.pending_reward -= slash.distribution().reporter)
}

/// Adds the case to the counts of live cases.
fn count_live(Frozen { case, slash }: &Frozen, validator: &mut Validator, tally: &mut Tally) {
    tally.units.entry(case.offence).or_default().live += u128::from(slash.terms.units);
    if case.offence.is_safety() {
        tally.assessed.entry(case.offence).or_default().live += slash.assessment.assessed;
        validator.safety_cases.live += 1;
    } else if case.offence == Offence::DkgFailure {
        validator.failed_ceremonies.raise(case.epoch);
    }
}

/// Undoes [`count_live`].
fn uncount_live(Frozen { case, slash }: &Frozen, validator: &mut Validator, tally: &mut Tally) {
    tally.units.entry(case.offence).or_default().live -= u128::from(slash.terms.units);
    if case.offence.is_safety() {
        tally.assessed.entry(case.offence).or_default().live -= slash.assessment.assessed;
        validator.safety_cases.live -= 1;
    } else if case.offence == Offence::DkgFailure {
        validator.failed_ceremonies.lower(case.epoch);
    }
}

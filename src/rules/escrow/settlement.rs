//! The deadline: the second assessment, and the payout.

use std::collections::HashMap;

use super::{count_live, release};
use crate::rules::case::{Case, Frozen, Slash, State};
use crate::rules::journal::{EventType, SlashReceipt};
use crate::rules::policy::Schedule;
use crate::rules::shelf::CaseSearch;
use crate::rules::tally::{Stage, Tally};
use crate::rules::validator::Validator;
use crate::rules::{Books, Failure};
use crate::types::Amount;

/// Settles a case whose deadline is now.
pub(in crate::rules) fn finalize(books: &mut Books, mut frozen: Frozen) -> Result<Case, Failure> {
    let mut validator = books.validator(&frozen.case.validator_id)?;
    let mut tally = books.tally(frozen.case.epoch, &validator.id)?;
    release(books, &mut validator, &frozen)?;
    settle(books, &mut frozen, &mut validator, &mut tally)?;
    books.put_tally(frozen.case.epoch, &validator.id, tally)?;

    let Frozen { case, slash } = &mut frozen;
    let distribution = slash.distribution();
    books.ledger().slash(distribution);
    books.credit(case, |reporter| reporter.paid_reward += distribution.reporter)?;
    let receipt = SlashReceipt {
        hash: case.hash,
        validator_id: validator.id.clone(),
        offence: case.offence,
        amount_slashed: slash.amount,
        remaining_stake: validator.holdings(),
        epoch: case.epoch,
        reporter: case.reporter.clone(),
        distribution,
    };
    case.steps.push(books.journal(EventType::CaseFinalized, Some(&validator.id), &receipt, None)?);
    if slash.amount > Amount::ZERO {
        books.note_holdings(&mut validator);
    }
    validator.reputation.finalize(slash);

    let case = frozen.into_case();
    books.put_case(case.clone());
    if validator.frozen_cases == 0 {
        validator.reputation.recount([]);
    } else if validator.reputation.depends_on_order() {
        let docket = books.find_frozen(CaseSearch::FrozenOf(&validator))?;
        validator.reputation.recount(docket.iter().map(|frozen| &frozen.slash));
    }
    books.put_validator(validator);
    Ok(case)
}

/// Assesses a case for the second time and takes its amount from `validator`, whose stake must have the frozen amount
/// back in it. Only the arguments change, not the books.
fn settle(books: &mut Books, frozen: &mut Frozen, validator: &mut Validator, tally: &mut Tally) -> Result<(), Failure> {
    let Frozen { case, slash } = frozen;
    let (first, is_safety) = (slash.assessment, case.offence.is_safety());
    if !(is_safety && slash.terms.schedule == Schedule::Flat) {
        let stored = books.tally(case.epoch, &validator.id)?;
        let others = books.other_offenders(case.epoch, &stored)?;
        slash.assessment = slash.terms.assess(case.offence, Stage::Deadline, validator, tally, others);
    }
    let assessed = slash.assessment.assessed;
    slash.amount = assessed.share(slash.keep_bps).min(validator.stake);
    slash.state = State::Finalized;
    validator.stake -= slash.amount;
    tally.units.entry(case.offence).or_default().finalized += u128::from(slash.terms.units);
    if is_safety {
        let sums = tally.assessed.entry(case.offence).or_default();
        sums.live = sums.live - first.assessed + assessed;
        sums.finalized += assessed;
        validator.safety_cases.finalized += 1;
    }
    Ok(())
}

/// A case that is not in the books, as it would stand if it were accepted and settled at once.
pub(in crate::rules) fn as_if_settled(books: &mut Books, mut frozen: Frozen) -> Result<Case, Failure> {
    let mut validator = books.validator(&frozen.case.validator_id)?;
    let mut tally = books.tally(frozen.case.epoch, &validator.id)?;
    count_live(&frozen, &mut validator, &mut tally);
    settle(books, &mut frozen, &mut validator, &mut tally)?;
    Ok(frozen.into_case())
}

/// What a frozen case's slash will be at its deadline if nothing else happens. Nothing is written.
///
/// The validator's cases that are due sooner will have settled by then, so they are played through first.
pub(crate) fn project(books: &mut Books, case: &Case) -> Result<Option<Slash>, Failure> {
    let mut validator = books.validator(&case.validator_id)?;
    let mut docket = books.find_frozen(CaseSearch::FrozenOf(&validator))?;
    docket.sort_by_key(|frozen| (frozen.slash.finalizes_at, frozen.slash.accepted));
    let Some(place) = docket.iter().position(|frozen| frozen.case.id == case.id) else { return Ok(None) };
    docket.truncate(place + 1);
    books.prefetch_parties(docket.iter().map(|it| (it.case.epoch, validator.id.clone())).collect(), Vec::new())?;

    let mut tallies = HashMap::new();
    for frozen in &mut docket {
        let stored = books.tally(frozen.case.epoch, &validator.id)?;
        let tally = tallies.entry(frozen.case.epoch).or_insert(stored);
        validator.stake += frozen.slash.amount;
        settle(books, frozen, &mut validator, tally)?;
    }
    Ok(docket.pop().map(|frozen| frozen.slash))
}

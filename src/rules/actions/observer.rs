//! What an observer tells the portal of the network: validators, deposits and marks.

use super::body::Deposit;
use super::{Effect, effect, invalid};
use crate::crypto::PublicKey;
use crate::rules::calendar::Mark;
use crate::rules::ledger::Ledger;
use crate::rules::refusal::refuse;
use crate::rules::validator::{Bond, Enrolment, Validator};
use crate::rules::{Books, Error, Refusal};
use crate::types::{Amount, excerpt};

pub(super) fn register<'a>(books: &mut Books, enrolment: &'a Enrolment) -> Result<Effect<'a>, Error> {
    enrolment.check(books.ledger().deposited).map_err(|why| invalid(format!("validator.{why}")))?;
    let (id, stake) = (&enrolment.id, enrolment.stake);
    if books.find_validator(id)?.is_some() {
        refuse!(IdInUse, "body.validator.id: {id} is taken, and an id is never used again; choose another");
    }
    let validators = books.all_validators()?;
    check_key_unused(&validators, &enrolment.key)?;
    let (minimum, cap) = (books.policy().min_stake, books.policy().validators_per_operator);
    if stake < minimum {
        let missing = minimum - stake;
        refuse!(StakeBelowMinimum, "body.validator.stake is {stake}, under the minimum of {minimum}; add {missing}");
    }
    if let Some(operator) = &enrolment.operator {
        let runs = |each: &&Validator| each.operator.as_ref() == Some(operator) && each.bond != Bond::Withdrawn;
        if validators.iter().filter(runs).count() >= cap as usize {
            let operator = excerpt(operator.as_str());
            refuse!(
                OperatorCap,
                "body.validator.operator: {operator} may run {cap} validators; one must withdraw first"
            );
        }
    }
    effect(|books, _| {
        Validator::enrol(books, enrolment, Some(books.now()));
        Ok(())
    })
}

/// A consensus key serves one validator, once, ever.
pub(super) fn check_key_unused(validators: &[Validator], key: &PublicKey) -> Result<(), Refusal> {
    match validators.iter().find(|validator| validator.keys.iter().any(|(_, used)| used == key)) {
        Some(owner) => refuse!(KeyInUse, "key: {key} is or was the key of {}; give one that was never used", owner.id),
        None => Ok(()),
    }
}

pub(super) fn deposit<'a>(books: &mut Books, action: &Deposit) -> Result<Effect<'a>, Error> {
    let (mut validator, amount) = (books.named_validator(&action.validator_id)?, action.amount);
    if amount == Amount::ZERO {
        refuse!(InvalidAction, "body.amount is 0; deposit at least 1");
    }
    Ledger::check_room(books.ledger().deposited, amount).map_err(|why| invalid(format!("amount: {why}")))?;
    if validator.bond != Bond::Bonded {
        refuse!(NotBonded, "{} is {}; only a bonded validator takes deposits", validator.id, validator.bond);
    }
    effect(move |books, _| {
        validator.stake += amount;
        books.ledger().deposit(amount);
        books.note_holdings(&mut validator);
        books.put_validator(validator);
        Ok(())
    })
}

pub(super) fn mark<'a>(books: &mut Books, mark: Mark) -> Result<Effect<'a>, Error> {
    let (now, last) = (books.now(), books.network().last_mark);
    if mark.time > now {
        refuse!(InvalidAction, "body.time is {}, in the future; it must be no later than {now}", mark.time);
    }
    if mark.position <= last.position || mark.time <= last.time {
        refuse!(
            OutOfOrder,
            "the last mark is position {} at {}; give a later position and a later time, or have governance drop_marks",
            last.position,
            last.time
        );
    }
    effect(move |books, _| {
        books.add_mark(mark);
        Ok(())
    })
}

//! What an observer tells the portal of the network: validators, stakes, marks and payments.

use std::collections::{HashMap, HashSet};

use super::effect::{Effect, effect, invalid};
use crate::crypto::PublicKey;
use crate::rules::books::storage::ValidatorSearch;
use crate::rules::records::action::body::{Deposit, Payout, SetStakes};
use crate::rules::records::ledger::Ledger;
use crate::rules::records::mark::Mark;
use crate::rules::records::validator::{Bond, MAX_VALIDATORS, Registration, Validator};
use crate::rules::refusal::refuse;
use crate::rules::transitions::power;
use crate::rules::{Books, Error, Refusal};
use crate::types::{Amount, excerpt};

pub(super) fn register<'a>(books: &mut Books, registration: &'a Registration) -> Result<Effect<'a>, Error> {
    registration.check(books.ledger().deposited, false).map_err(|why| invalid(format!("validator.{why}")))?;
    let id = &registration.id;
    let stake = registration.stake;
    if books.find_validator(id)?.is_some() {
        refuse!(IdInUse, "body.validator.id: {id} is taken, and an id is never used again; choose another");
    }
    check_key_unused(books, &registration.key)?;
    if books.head().validators >= MAX_VALIDATORS {
        refuse!(Saturated, "this network has {MAX_VALIDATORS} validators, which is the most that a portal takes");
    }
    let minimum = books.policy().min_stake;
    let cap = books.policy().validators_per_operator;
    if stake < minimum {
        let missing = minimum - stake;
        refuse!(StakeBelowMinimum, "body.validator.stake is {stake}, under the minimum of {minimum}; add {missing}");
    }
    if let Some(operator) = &registration.operator
        && books.find_validators(ValidatorSearch::RunBy(operator))?.len() >= cap as usize
    {
        let operator = excerpt(operator.as_str());
        refuse!(OperatorCap, "body.validator.operator: {operator} may run {cap} validators; one must withdraw first");
    }
    effect(|books, _| {
        books.insert_validator(Validator::new(registration, Some(books.now()), books.now()));
        Ok(())
    })
}

/// Refuses a consensus key that any validator has or ever had.
pub(super) fn check_key_unused(books: &mut Books, key: &PublicKey) -> Result<(), Error> {
    match books.find_validators(ValidatorSearch::WithKey(key))?.pop() {
        Some(owner) => refuse!(KeyInUse, "key: {key} is or was the key of {owner}; give one that was never used"),
        None => Ok(()),
    }
}

pub(super) fn deposit<'a>(books: &mut Books, action: &Deposit) -> Result<Effect<'a>, Error> {
    let validator = books.named_validator(&action.validator_id)?;
    let amount = action.amount;
    if amount == Amount::ZERO {
        refuse!(InvalidAction, "body.amount is 0; deposit at least 1");
    }
    Ledger::check_capacity(books.ledger().deposited, amount).map_err(|why| invalid(format!("amount: {why}")))?;
    if validator.bond != Bond::Bonded {
        refuse!(NotBonded, "{} is {}; only a bonded validator takes deposits", validator.id, validator.bond);
    }
    effect(move |books, _| {
        books.ledger().deposit(amount);
        books.update_validator(&validator.id, |validator| validator.stake += amount)
    })
}

fn check_mark(books: &Books, mark: Mark) -> Result<(), Refusal> {
    let now = books.now();
    let last = books.network().last_mark;
    if mark.position_ms == Some(0) {
        refuse!(InvalidAction, "body.position_ms is 0; give the milliseconds that a round or block takes, at least 1");
    }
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
    Ok(())
}

pub(super) fn mark<'a>(books: &mut Books, mark: Mark) -> Result<Effect<'a>, Error> {
    check_mark(books, mark)?;
    effect(move |books, _| {
        books.add_mark(mark);
        Ok(())
    })
}

pub(super) fn set_stakes<'a>(books: &mut Books, action: &'a SetStakes) -> Result<Effect<'a>, Error> {
    let mark = Mark::new(action.position, action.time);
    check_mark(books, mark)?;
    let validators = books.all_validators()?;
    let known: HashSet<_> = validators.iter().map(|validator| &validator.id).collect();
    let keys = validators.iter().flat_map(|validator| validator.keys.iter().map(move |(_, key)| (key, &validator.id)));
    let mut owners: HashMap<_, _> = keys.collect();
    let mut listed = HashSet::new();
    for entry in &action.validators {
        let id = &entry.id;
        if !listed.insert(id) {
            refuse!(InvalidAction, "body.validators: {id} is repeated; list it once");
        }
        match owners.insert(&entry.key, id) {
            Some(owner) if owner != id => {
                refuse!(KeyInUse, "body.validators: {} is the key of {owner}, and not of {id}", entry.key)
            }
            None if known.contains(id) => {
                refuse!(
                    KeyInUse,
                    "body.validators: {} is no key of {id}; governance sets one with rotate_key",
                    entry.key
                )
            }
            _ => {}
        }
    }
    power::check_capacity(books, &validators, &action.validators)
        .map_err(|why| invalid(format!("validators: {why}")))?;
    effect(move |books, _| {
        books.add_mark(mark);
        power::set_all(books, mark, &action.validators)
    })
}

pub(super) fn payout<'a>(books: &mut Books, action: &'a Payout) -> Result<Effect<'a>, Error> {
    let amount = action.amount;
    if amount == Amount::ZERO {
        refuse!(InvalidAction, "body.amount is 0; record a payment of at least 1");
    }
    let owed = books.reporter(&action.reporter)?.owed();
    if amount > owed {
        let name = excerpt(action.reporter.as_str());
        refuse!(NotOwed, "body.amount is {amount}, and {name} is owed {owed}; GET /reporters lists what is owed");
    }
    effect(move |books, _| books.update_reporter(Some(&action.reporter), |reporter| reporter.paid_out += amount))
}

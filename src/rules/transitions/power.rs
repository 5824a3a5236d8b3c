//! Keeping the books in step with the powers that a verified header or an observer gives.
//!
//! A rise is deposited at once. After a fall the stake stays slashable for the unbonding period, since a chain removes
//! an offender before its proof arrives.

use std::collections::{HashMap, HashSet};

use crate::rules::books::storage::ValidatorSearch;
use crate::rules::records::journal::{EventType, StakeReleased};
use crate::rules::records::ledger::Ledger;
use crate::rules::records::mark::Mark;
use crate::rules::records::power::{PowerChange, Stake};
use crate::rules::records::validator::{Bond, MAX_VALIDATORS, Registration, Validator};
use crate::rules::{Books, Failure};
use crate::score::MAX_SCORE;
use crate::types::{Amount, Position, Timestamp};

/// Refuses stakes that could take all deposits, or the number of validators, past its limit.
pub(in crate::rules) fn check_capacity(
    books: &mut Books,
    validators: &[Validator],
    stakes: &[Stake],
) -> Result<(), String> {
    let held: HashMap<_, _> = validators.iter().map(|validator| (&validator.id, validator.holdings())).collect();
    if (held.len() + stakes.iter().filter(|entry| !held.contains_key(&entry.id)).count()) as u64 > MAX_VALIDATORS {
        return Err(format!("a network has at most {MAX_VALIDATORS} validators, and these would pass that"));
    }
    let mut deposited = books.ledger().deposited;
    for entry in stakes {
        let lacking = entry.stake.saturating_sub(held.get(&entry.id).copied().unwrap_or_default());
        Ledger::check_capacity(deposited, lacking)?;
        deposited += lacking;
    }
    Ok(())
}

/// Sets every validator's power as of `mark`: the listed stake, or 0 if it is not listed. The mark must be the last.
pub(in crate::rules) fn set_all(books: &mut Books, mark: Mark, stakes: &[Stake]) -> Result<(), Failure> {
    books.amend_network(|network| {
        network.is_chain_governed = true;
        network.powers_from.get_or_insert(mark.position);
    });
    for entry in stakes {
        match books.find_validator(&entry.id)? {
            Some(known) => rename(books, &known, entry)?,
            None if entry.stake > Amount::ZERO => register_newcomer(books, entry, mark.time),
            None => {}
        }
    }
    let listed: HashMap<_, _> = stakes.iter().map(|entry| (&entry.id, entry.stake)).collect();
    for validator in books.all_validators()? {
        let power = listed.get(&validator.id).copied().unwrap_or_default();
        if validator.power != Some(power) {
            let before = validator.voting_power();
            let Mark { position, time, .. } = mark;
            books.add_power_change(PowerChange { validator_id: validator.id.clone(), position, time, before, power });
            set_power(books, &validator, power, time, power.saturating_sub(before))?;
        }
    }
    Ok(())
}

fn register_newcomer(books: &mut Books, entry: &Stake, registered_at: Timestamp) {
    let Stake { id, key, name, operator, .. } = entry.clone();
    let registration =
        Registration { id, key, stake: Amount::ZERO, name, operator, reputation: MAX_SCORE, control_key: None };
    books.insert_validator(Validator::new(&registration, Some(registered_at), books.now()));
}

fn rename(books: &mut Books, known: &Validator, entry: &Stake) -> Result<(), Failure> {
    let name = entry.name.clone().or(known.name.clone());
    let operator = entry.operator.clone().or(known.operator.clone());
    if name == known.name && operator == known.operator {
        return Ok(());
    }
    books.update_names(&known.id, |validator| {
        validator.name = name;
        validator.operator = operator;
    })
}

/// Sets the power that a validator has had `since` then. If it holds less than that, the difference is deposited, up to
/// `max_deposit`.
fn set_power(
    books: &mut Books,
    old: &Validator,
    power: Amount,
    since: Timestamp,
    max_deposit: Amount,
) -> Result<(), Failure> {
    let deposit = max_deposit.min(power.saturating_sub(old.holdings()));
    let free_at = since.plus_seconds(books.policy().unbonding_seconds);
    books.ledger().deposit(deposit);
    books.update_validator(&old.id, |validator| {
        validator.power = Some(power);
        validator.stake += deposit;
        validator.released = validator.released.saturating_sub(deposit);
        if power > Amount::ZERO {
            validator.bond = Bond::Bonded;
            validator.withdrawable_at = None;
        } else if validator.bond == Bond::Bonded {
            validator.bond = Bond::Unbonding;
            validator.withdrawable_at = Some(free_at);
        }
    })
}

/// Forgets the powers from a position on, so that each validator has the one from before it again.
pub(in crate::rules) fn drop_from(books: &mut Books, from: Position) -> Result<(), Failure> {
    if books.network().powers_from.is_none() {
        return Ok(());
    }
    let dropped = books.drop_power_changes(from)?;
    books.amend_network(|network| network.powers_from = network.powers_from.filter(|first| *first < from));
    let has_powers = books.network().powers_from.is_some();
    let mut restored = HashSet::new();
    for first in dropped.iter().filter(|change| restored.insert(&change.validator_id)) {
        let validator = books.validator(&first.validator_id)?;
        // Only stake that was released on the false figures comes back. A slash stays taken.
        set_power(books, &validator, first.before, first.time, validator.released)?;
        // A validator that only the dropped figures registered keeps a power of 0, so that its stake does not count.
        if !has_powers && first.before > Amount::ZERO {
            books.update_validator(&validator.id, |validator| validator.power = None)?;
        }
    }
    Ok(())
}

/// At an epoch boundary, lets each validator withdraw what it holds above its highest power of the unbonding period.
///
/// That period ends at the last mark and not at the clock, since a portal that is behind may have missed a return.
pub(in crate::rules) fn release_surplus(books: &mut Books) -> Result<(), Failure> {
    if !books.network().is_chain_governed {
        return Ok(());
    }
    let unbonding_millis = books.policy().unbonding_seconds as i64 * 1000;
    let since = Timestamp::from_millis(books.network().last_mark.time.as_millis() - unbonding_millis);
    for id in books.find_validators(ValidatorSearch::MayRelease)? {
        let validator = books.validator(&id)?;
        let power = validator.voting_power();
        let changes = books.power_changes_since(&validator.id, since)?;
        let highest = changes.iter().map(|change| change.before).fold(power, Ord::max);
        let amount = validator.stake.saturating_sub(highest);
        let status = if highest == Amount::ZERO { Bond::Withdrawn } else { validator.bond };
        if amount == Amount::ZERO && status == validator.bond {
            continue;
        }
        let remaining_stake = validator.stake - amount;
        let data = StakeReleased { validator_id: validator.id.clone(), amount, remaining_stake, status };
        books.journal(EventType::StakeReleased, Some(&validator.id), &data, None)?;
        books.ledger().withdraw(amount);
        books.update_validator(&validator.id, |validator| {
            validator.stake = remaining_stake;
            validator.released += amount;
            validator.bond = status;
        })?;
    }
    Ok(())
}

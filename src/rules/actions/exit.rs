//! What a validator does for itself: leave the network, or leave jail.

use super::effect::{Effect, effect};
use crate::rules::records::jail::JailTerm;
use crate::rules::records::validator::Bond;
use crate::rules::refusal::refuse;
use crate::rules::{Books, Error};
use crate::types::{Amount, ValidatorId};

pub(super) fn unbond<'a>(books: &mut Books, id: &ValidatorId) -> Result<Effect<'a>, Error> {
    let validator = books.named_validator(id)?;
    if validator.bond != Bond::Bonded {
        refuse!(NotBonded, "{id} is {} already; only a bonded validator can unbond", validator.bond);
    }
    effect(move |books, _| {
        let free_at = books.now().plus_seconds(books.policy().unbonding_seconds);
        books.update_validator(&validator.id, |validator| {
            validator.bond = Bond::Unbonding;
            validator.withdrawable_at = Some(free_at);
        })
    })
}

pub(super) fn withdraw<'a>(books: &mut Books, id: &ValidatorId) -> Result<Effect<'a>, Error> {
    let validator = books.named_validator(id)?;
    match (validator.bond, validator.withdrawable_at) {
        (Bond::Unbonding, Some(time)) if books.now() >= time => {}
        (Bond::Unbonding, Some(time)) => refuse!(NotWithdrawable, "{id} is still unbonding; withdraw from {time}"),
        (Bond::Withdrawn, _) => refuse!(NotWithdrawable, "{id} has withdrawn already, and has no stake left"),
        _ => refuse!(NotWithdrawable, "{id} is bonded; unbond, then wait {} s", books.policy().unbonding_seconds),
    }
    if validator.frozen_cases > 0 {
        refuse!(
            CaseOpen,
            "{id} has frozen cases ({}); withdraw once they have settled or been voided. \
             GET /evidence?validator={id}&state=slashed_frozen gives their deadlines",
            validator.frozen_cases
        );
    }
    effect(move |books, _| {
        books.ledger().withdraw(validator.stake);
        books.update_validator(&validator.id, |validator| {
            validator.stake = Amount::ZERO;
            validator.bond = Bond::Withdrawn;
        })
    })
}

pub(super) fn unjail<'a>(books: &mut Books, id: &ValidatorId) -> Result<Effect<'a>, Error> {
    let validator = books.named_validator(id)?;
    match validator.jail.term() {
        None => refuse!(NotJailed, "{id} is not in jail, so there is nothing to do"),
        Some(JailTerm::Permanent) => {
            refuse!(
                PermanentlyRemoved,
                "{id} is jailed for good; only a void of its cases lifts that, but it may unbond"
            )
        }
        Some(JailTerm::Until(time)) if books.now() < time => {
            refuse!(JailNotOver, "{id} is in jail; unjail from {time}")
        }
        Some(JailTerm::Until(_)) => {}
    }
    let minimum = books.policy().min_stake;
    let fee = books.policy().unjail_fee;
    if validator.stake < minimum + fee {
        let remedy = match validator.bond {
            Bond::Bonded => format!("deposit {} more", minimum + fee - validator.stake),
            bond => format!("it is {bond} and takes no deposit, but it need not unjail to leave"),
        };
        refuse!(
            StakeBelowMinimum,
            "{id} has {} unfrozen, and needs the minimum of {minimum} after the fee of {fee}; {remedy}",
            validator.stake
        );
    }
    effect(move |books, _| {
        let now = books.now();
        books.ledger().charge_fee(fee);
        books.update_validator(&validator.id, |validator| {
            validator.stake -= fee;
            validator.jail.release(now);
        })
    })
}

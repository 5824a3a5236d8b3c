//! What governance can do.

use std::collections::{BTreeMap, HashSet};

use super::body::{Pardon, Pause, Reduce, RotateKey, SetChainId, SetControlKey, SetObservers, SetPolicy, Void};
use super::observer::check_key_unused;
use super::{Effect, effect, invalid};
use crate::rules::case::{Case, CaseKey, State};
use crate::rules::escrow::{Amendment, Decision, amend};
use crate::rules::network::{Governance, Pardoned, check_signers};
use crate::rules::refusal::refuse;
use crate::rules::{Books, Error, passage};
use crate::types::{Bps, Digest, Seq, ValidatorId};

pub(super) fn void<'a>(books: &mut Books, action: &'a Void) -> Result<Effect<'a>, Error> {
    amend_all(frozen_cases(books, &action.evidence)?, Amendment::Void, &action.reason)
}

pub(super) fn reduce<'a>(books: &mut Books, action: &'a Reduce) -> Result<Effect<'a>, Error> {
    let keep = action.keep_bps;
    if keep == Bps::ZERO || keep > Bps::WHOLE {
        refuse!(InvalidAction, "body.keep_bps is {}; it must be from 1 to 9999 (to keep nothing, void)", keep.0);
    }
    let cases = frozen_cases(books, &action.evidence)?;
    for (case, slash) in cases.iter().filter_map(|case| Some((case, case.slash()?))) {
        if keep >= slash.keep_bps {
            let (hash, present) = (case.hash, slash.keep_bps.0);
            refuse!(NotAReduction, "body.keep_bps is {}; case {hash} is at {present}, so give less than that", keep.0);
        }
    }
    amend_all(cases, Amendment::Reduce(keep), &action.reason)
}

/// The cases with these hashes, which must all be frozen.
fn frozen_cases(books: &mut Books, hashes: &[Digest]) -> Result<Vec<Case>, Error> {
    if hashes.is_empty() {
        refuse!(InvalidAction, "body.evidence: list the hash of at least one case");
    }
    books.prefetch_cases(&hashes.iter().copied().map(CaseKey::Hash).collect::<Vec<_>>())?;
    let frozen = |hash: &Digest| match books.case(CaseKey::Hash(*hash))? {
        Some(case) if case.state() == State::Frozen => Ok(case),
        Some(case) => refuse!(
            NotFrozen,
            "body.evidence: case {hash} is {}; only a case that is still before its deadline can change, so leave it out",
            case.state()
        ),
        None => refuse!(NotFound, "body.evidence: no case has the hash {hash}; GET /evidence lists them"),
    };
    hashes.iter().map(frozen).collect()
}

fn amend_all(cases: Vec<Case>, amendment: Amendment, reason: &str) -> Result<Effect<'_>, Error> {
    let mut by_validator = BTreeMap::<ValidatorId, HashSet<Seq>>::new();
    for case in cases {
        by_validator.entry(case.validator_id).or_default().insert(case.id);
    }
    effect(move |books, by| {
        let decision = Decision { amendment, by, reason };
        by_validator.iter().try_for_each(|(id, chosen)| amend(books, id, |case| chosen.contains(&case.id), &decision))
    })
}

pub(super) fn pardon<'a>(books: &mut Books, action: &'a Pardon) -> Result<Effect<'a>, Error> {
    let Pardon { validators, from_position, to_position, reason } = action;
    if from_position > to_position {
        refuse!(InvalidAction, "body.from_position is {from_position}; it must be at most to_position ({to_position})");
    }
    if validators.as_ref().is_some_and(Vec::is_empty) {
        refuse!(InvalidAction, "body.validators: list at least one id, or give null for all");
    }
    for id in validators.iter().flatten() {
        books.named_validator(id)?;
    }
    let validators = validators.as_ref().map(|listed| listed.iter().cloned().collect());
    let pardoned = Pardoned { validators, from_position: *from_position, to_position: *to_position };
    effect(move |books, by| {
        let decision = Decision { amendment: Amendment::Void, by, reason };
        for validator in books.all_validators()? {
            if validator.frozen_cases > 0 && pardoned.names(&validator.id) {
                amend(books, &validator.id, |case| pardoned.covers(&validator.id, case.position), &decision)?;
            }
        }
        books.amend_network(|network| network.pardons.push(pardoned));
        Ok(())
    })
}

pub(super) fn pause<'a>(books: &mut Books, &Pause { until, .. }: &Pause) -> Result<Effect<'a>, Error> {
    let (now, latest) = (books.now(), books.now().plus_seconds(books.policy().max_pause_seconds));
    if until <= now || until > latest {
        refuse!(InvalidAction, "body.until is {until}; it must be after {now} and no later than {latest}");
    }
    effect(move |books, _| {
        books.amend_network(|network| network.paused_until = network.paused_until.max(Some(until)));
        passage::move_deadlines(books, |deadline| deadline.max(until))
    })
}

pub(super) fn set_policy<'a>(books: &mut Books, action: &SetPolicy) -> Result<Effect<'a>, Error> {
    if action.policy.contains_key("epoch_seconds") {
        refuse!(
            InvalidAction,
            "body.policy.epoch_seconds is fixed at genesis, since it dates every case; leave it out"
        );
    }
    let policy = books.policy().with(&action.policy).map_err(invalid)?;
    effect(|books, _| {
        books.amend_network(|network| network.policy = policy);
        books.head().election_due = true;
        Ok(())
    })
}

pub(super) fn set_governance(next: &Governance) -> Result<Effect<'_>, Error> {
    next.check().map_err(invalid)?;
    effect(|books, _| {
        books.amend_network(|network| network.governance = next.clone());
        Ok(())
    })
}

pub(super) fn set_observers(action: &SetObservers) -> Result<Effect<'_>, Error> {
    check_signers("observers", &action.observers).map_err(invalid)?;
    effect(|books, _| {
        books.amend_network(|network| network.observers = action.observers.clone());
        Ok(())
    })
}

pub(super) fn set_chain_id<'a>(books: &mut Books, action: &'a SetChainId) -> Result<Effect<'a>, Error> {
    let from = action.from_position;
    if let Some((since, _)) = books.network().chain_ids.last().filter(|(since, _)| from <= *since) {
        refuse!(
            OutOfOrder,
            "body.from_position is {from}; the present chain id holds from {since}, so give a later one"
        );
    }
    effect(move |books, _| {
        books.amend_network(|network| network.chain_ids.push((from, action.new_chain_id.clone())));
        books.note_registry_change();
        Ok(())
    })
}

pub(super) fn rotate_key<'a>(books: &mut Books, action: &'a RotateKey) -> Result<Effect<'a>, Error> {
    let (mut validator, from) = (books.named_validator(&action.validator_id)?, action.from_position);
    check_key_unused(&books.all_validators()?, &action.key)?;
    if let Some((since, _)) = validator.keys.last().filter(|(since, _)| from <= *since) {
        refuse!(OutOfOrder, "body.from_position is {from}; the present key signs from {since}, so give a later one");
    }
    effect(move |books, _| {
        validator.keys.push((from, action.key.clone()));
        books.put_validator(validator);
        books.note_registry_change();
        Ok(())
    })
}

pub(super) fn set_control_key<'a>(books: &mut Books, action: &'a SetControlKey) -> Result<Effect<'a>, Error> {
    let mut validator = books.named_validator(&action.validator_id)?;
    check_signers("key", std::slice::from_ref(&action.key)).map_err(invalid)?;
    effect(move |books, _| {
        validator.control_key = action.key.clone();
        books.put_validator(validator);
        Ok(())
    })
}

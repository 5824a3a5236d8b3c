//! `void`, `reduce` and `pardon`: which frozen cases each would change, and how.

use std::collections::{BTreeMap, HashMap};

use super::amendment::{self, Amendment, Decision};
use super::effect::{Effect, effect};
use crate::rules::books::PAGE;
use crate::rules::books::storage::CaseSearch;
use crate::rules::records::action::Action;
use crate::rules::records::action::body::{Pardon, Reduce};
use crate::rules::records::case::{Case, CaseKey, State};
use crate::rules::records::pardon::{Pardoned, Rounds};
use crate::rules::refusal::refuse;
use crate::rules::transitions::evaluation::is_charged_by_round;
use crate::rules::version_1::Quirk;
use crate::rules::{Books, Error, Failure};
use crate::types::{Bps, Digest, Seq, ValidatorId};

/// The cases that an action would amend now, each once and in order of id. Empty for other types of action.
pub(super) fn plan(books: &mut Books, action: &Action) -> Result<Vec<(Case, Amendment)>, Error> {
    match action {
        Action::Void(void) => {
            let cases = frozen_cases(books, &void.evidence, void.partial)?;
            Ok(cases.into_iter().map(|case| (case, Amendment::Void)).collect())
        }
        Action::Reduce(reduce) => plan_reduction(books, reduce),
        Action::Pardon(pardon) => {
            let pardoned = check_pardon(books, pardon)?;
            Ok(plan_pardon(books, &pardoned)?)
        }
        _ => Ok(Vec::new()),
    }
}

pub(super) fn prepare<'a>(books: &mut Books, action: &'a Action) -> Result<Effect<'a>, Error> {
    let mut by_validator = BTreeMap::<ValidatorId, HashMap<Seq, Amendment>>::new();
    for (case, amendment) in plan(books, action)? {
        by_validator.entry(case.validator_id).or_default().insert(case.id, amendment);
    }
    effect(move |books, by| {
        let decision = Decision { by, reason: action.reason().unwrap_or_default() };
        for (id, amendments) in &by_validator {
            amendment::amend(books, id, amendments, &decision)?;
        }
        if let Action::Pardon(pardon) = action {
            books.amend_network(|network| network.pardons.push(pardon.into()));
        }
        Ok(())
    })
}

fn plan_reduction(books: &mut Books, action: &Reduce) -> Result<Vec<(Case, Amendment)>, Error> {
    let keep = action.keep_bps;
    if keep == Bps::ZERO || keep > Bps::WHOLE {
        refuse!(InvalidAction, "body.keep_bps is {}; it must be from 1 to 9999 (to keep nothing, void)", keep.0);
    }
    let cases = frozen_cases(books, &action.evidence, action.partial)?;
    for case in &cases {
        if let Some(present) = case.slash().map(|slash| slash.keep_bps).filter(|present| keep >= *present) {
            let hash = case.hash;
            refuse!(
                NotAReduction,
                "body.keep_bps is {}; case {hash} is at {}, so give less than that",
                keep.0,
                present.0
            );
        }
    }
    Ok(cases.into_iter().map(|case| (case, Amendment::Reduce(keep))).collect())
}

/// The frozen cases among these hashes. Every hash must name a frozen case, or at least one if `partial` is set.
fn frozen_cases(books: &mut Books, hashes: &[Digest], partial: bool) -> Result<Vec<Case>, Error> {
    if hashes.is_empty() {
        refuse!(InvalidAction, "body.evidence: list the hash of at least one case");
    }
    books.prefetch_cases(&hashes.iter().copied().map(CaseKey::Hash).collect::<Vec<_>>())?;
    let mut frozen = BTreeMap::new();
    for hash in hashes {
        match books.named_case(*hash)? {
            case if case.state() == State::Frozen => drop(frozen.insert(case.id, case)),
            _ if partial => {}
            case => refuse!(
                NotFrozen,
                "body.evidence: case {hash} is {}; only a case that is still before its deadline can change, so leave \
                 it out or set partial to true",
                case.state()
            ),
        }
    }
    if frozen.is_empty() {
        refuse!(NotFrozen, "body.evidence: none of these cases is frozen any more, so there is nothing left to change");
    }
    Ok(frozen.into_values().collect())
}

fn check_pardon(books: &mut Books, action: &Pardon) -> Result<Pardoned, Error> {
    let Pardon { validators, from_position, to_position, .. } = action;
    if from_position > to_position {
        refuse!(InvalidAction, "body.from_position is {from_position}; it must be at most to_position ({to_position})");
    }
    if validators.as_ref().is_some_and(Vec::is_empty) {
        refuse!(InvalidAction, "body.validators: list at least one id, or give null for all");
    }
    for id in validators.iter().flatten() {
        books.named_validator(id)?;
    }
    Ok(action.into())
}

impl From<&Pardon> for Pardoned {
    fn from(pardon: &Pardon) -> Self {
        Self {
            validators: pardon.validators.as_ref().map(|listed| listed.iter().cloned().collect()),
            from_position: pardon.from_position,
            to_position: pardon.to_position,
        }
    }
}

fn plan_pardon(books: &mut Books, pardoned: &Pardoned) -> Result<Vec<(Case, Amendment)>, Failure> {
    let mut plan = Vec::new();
    let mut after = 0;
    loop {
        let page = books.find_cases(CaseSearch::Frozen { after, limit: PAGE })?;
        let Some(last) = page.last() else { return Ok(plan) };
        after = last.id;
        plan.extend(page.into_iter().filter_map(|case| amendment_for(books, pardoned, &case).map(|it| (case, it))));
    }
}

/// What a new pardon does to a frozen case, if anything.
fn amendment_for(books: &Books, pardoned: &Pardoned, case: &Case) -> Option<Amendment> {
    if books.has_quirk(Quirk::PardonsByLastRound) {
        return pardoned.covers(&case.validator_id, case.position).then_some(Amendment::Void);
    }
    let network = books.network();
    let first = case.from_position.unwrap_or(case.position).max(network.first_mark.position);
    let charged = Rounds::between(first, case.position).without(&network.pardons, &case.validator_id);
    let before = charged.count();
    match charged.without([pardoned], &case.validator_id).count() {
        left if left == before => None,
        0 => Some(Amendment::Void),
        left => is_charged_by_round(case.offence).then_some(Amendment::Shorten(left)),
    }
}

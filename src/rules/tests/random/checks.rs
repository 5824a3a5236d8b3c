//! What must hold after every step: the books agree with the model, and keep the invariants.

use std::collections::BTreeMap;

use super::rng::HONEST;
use crate::rules::policy::Schedule;
use crate::rules::records::case::{Case, CaseKey, State};
use crate::rules::records::jail;
use crate::rules::records::ledger::Ledger;
use crate::rules::records::validator::Bond;
use crate::rules::tests::harness::Harness;
use crate::rules::tests::model::{Millis, Model, ModelCase, ModelTerm, ModelValidator, Stage, millis, part};
use crate::types::{Amount, Offence, Timestamp};

/// Compares the ledger, validators and reporters, and the cases and committees that may have changed `since`.
pub fn compare(harness: &mut Harness, model: &Model, since: Millis) {
    let Ledger { deposited, staked, frozen, burned, treasury, rewards, withdrawn } = *harness.books().ledger();
    assert_eq!([staked, frozen, burned, treasury, rewards, withdrawn].map(|it| it.0), model.ledger(), "the ledger");
    assert_eq!(deposited.0, model.deposited());
    model.members.iter().for_each(|member| compare_validator(harness, model, member));

    let recent = || model.cases.iter().filter(|case| case.deadline >= since);
    harness.books().prefetch_cases(&recent().map(|case| CaseKey::Hash(case.hashes[0])).collect::<Vec<_>>()).unwrap();
    recent().for_each(|case| compare_case(&harness.case(case.hashes[0]), model, case));

    for name in ["watch", "guard", "v2"].map(|name| name.parse().unwrap()) {
        let real = harness.books().reporter(&name).unwrap();
        assert_eq!((real.cases, real.pending_reward.0, real.paid_reward.0), model.credit(&name), "reporter {name}");
    }
    for epoch in (model.epoch_at(since)..model.epoch()).take(10).chain([model.epoch()]) {
        let real = harness.books().committee(epoch).unwrap();
        assert_eq!(real.members, model.committees[epoch as usize], "the committee of epoch {epoch}");
    }
}

fn compare_validator(harness: &mut Harness, model: &Model, member: &ModelValidator) {
    let id = &member.id;
    let real = harness.validator(member.id.as_str());
    assert_eq!((real.stake.0, real.frozen.0), (model.stake(member), model.frozen(member)), "the balances of {id}");
    assert_eq!(
        (real.reputation.current.score, real.reputation.settled.score, real.reputation.current.ban_until),
        (model.score(member), model.settled_score(member), model.ban_until(member)),
        "the reputation of {id}"
    );
    let term = real.jail.term().map(|term| match term {
        jail::JailTerm::Until(end) => ModelTerm::Until(end.as_millis()),
        jail::JailTerm::Permanent => ModelTerm::Permanent,
    });
    assert_eq!((term, real.jail.strikes()), (model.term(member), model.strikes(member)), "the jail of {id}");
    assert_eq!(
        (real.withdrawable_at.map(Timestamp::as_millis), real.bond == Bond::Withdrawn),
        (member.withdrawable_at, member.withdrawal.is_some()),
        "the bond of {id}"
    );
    let serves = harness.books().committee(model.epoch()).unwrap().has(id) && !real.has_failed_dkg(model.epoch());
    assert_eq!(serves, model.in_committee(member), "whether {id} is in the committee");
}

fn compare_case(case: &Case, model: &Model, expected: &ModelCase) {
    let stage = match case.state() {
        State::Frozen => Stage::Frozen,
        State::Finalized => Stage::Finalized,
        State::Voided => Stage::Voided,
        State::Recorded => Stage::Recorded(case.not_enforced().unwrap().as_str()),
    };
    assert_eq!(
        (stage, case.offence_time.as_millis(), case.epoch, case.received_at.as_millis(), &case.reporter),
        (expected.stage, expected.offence_time, model.epoch_of(expected), expected.received_at, &expected.reporter),
        "case {}",
        case.hash
    );
    assert_eq!(case.aliases, expected.hashes[1..], "the aliases of {}", case.hash);
    let Some(slash) = case.slash() else { return };
    let shares = (slash.distribution().treasury.0, slash.distribution().reporter.0);
    assert_eq!(
        (slash.amount.0, slash.assessment.assessed.0, slash.keep_bps.0, slash.finalizes_at.as_millis(), shares),
        (expected.amount, expected.assessed, expected.keep_bps, expected.deadline, expected.shares()),
        "the slash of {}",
        case.hash
    );
}

/// These would fail even if the rules and the model shared a mistake.
pub fn check_invariants(harness: &mut Harness, model: &Model) {
    let Ledger { deposited, staked, frozen, burned, treasury, rewards, withdrawn } = *harness.books().ledger();
    assert_eq!(deposited, staked + frozen + burned + treasury + rewards + withdrawn, "the ledger does not add up");
    let held = model.members.iter().map(|member| harness.validator(member.id.as_str()).holdings());
    assert_eq!(held.sum::<Amount>(), staked + frozen, "the validators do not add up");

    for id in HONEST {
        assert!(!harness.validator(id).safety.has_safety_case(), "{id} is honest");
        assert!(!model.cases_of(&id.parse().unwrap()).any(|case| case.offence.is_safety()), "{id} is honest");
    }

    // The amounts of the cases are those of the books, as `compare` has shown.
    let mut groups = BTreeMap::<_, Vec<&ModelCase>>::new();
    for case in &model.cases {
        let offence = (!case.offence.is_safety()).then_some(case.offence);
        groups.entry((&case.validator, model.epoch_of(case), offence)).or_default().push(case);
    }
    groups.iter().for_each(|((.., offence), cases)| check_cap(*offence, cases));
}

/// One validator's cases of one epoch: those of one liveness offence, or all its safety cases.
fn check_cap(offence: Option<Offence>, cases: &[&ModelCase]) {
    let share =
        |case: &&ModelCase| offence.map_or(case.terms.safety_maximum_bps, |it| case.terms.offences[&it].maximum_bps).0;
    let limit = part(cases.iter().map(|case| case.base).max().unwrap(), cases.iter().map(share).max().unwrap());
    let is_capped = |case: &&&ModelCase| offence.is_some() || case.terms.schedule == Schedule::Doubling;
    // While some are settled and some not, the two assessments have counted different cases.
    for stage in [Stage::Frozen, Stage::Finalized] {
        let taken: u128 =
            cases.iter().filter(is_capped).filter(|case| case.stage == stage).map(|case| case.amount).sum();
        assert!(taken <= limit, "{taken} passes the cap of {limit} on {offence:?}");
    }
}

/// The names of the rare outcomes that the last step reached, given the cases `before` it.
pub fn rare_outcomes(before: &[ModelCase], model: &Model) -> Vec<&'static str> {
    let mut rare_outcomes = Vec::new();
    let mut note = |name, holds: bool| rare_outcomes.extend(holds.then_some(name));
    for case in model.cases.iter().filter(|case| case.deadline >= model.now - millis(30 * 86_400)) {
        let old = before.iter().find(|old| old.hashes[0] == case.hashes[0]);
        if let Stage::Recorded(reason) = case.stage {
            note(reason, true);
        }
        note("alias", case.hashes.len() > 1);
        if let Some(old) = old.filter(|_| case.is_live()) {
            note("reopened", !old.is_live());
            note("base read again", old.is_live() && case.base > old.base);
            note("shortened", old.is_live() && case.units < old.units);
            note("deadline moved", old.is_live() && case.deadline > old.deadline);
            note("raised at the deadline", old.is_live() && case.amount > old.amount);
            note("lowered at the deadline", case.stage == Stage::Finalized && case.amount < old.amount);
        } else if case.is_live() {
            note(case.offence.as_str(), true);
            note("dated ahead", case.is_dated_ahead());
            note("final at once", case.stage == Stage::Finalized);
            note("grace", model.has_grace(case) && case.amount > 0);
            note("capped", case.assessed == 0 && case.base > 1000 && case.terms.schedule == Schedule::Doubling);
            note("more than it has", case.amount < case.assessed);
            note("above 2^64", case.amount > 1 << 64);
            note("above 2^63", case.position > 1 << 63);
            note("rewarded", case.shares().1 > 0);
        }
    }
    for member in &model.members {
        let strikes = model.strikes(member);
        let term = model.term(member);
        note("second strike", strikes == 2);
        note("third strike", strikes == 3 && term == Some(ModelTerm::Permanent));
        note("tombstoned", strikes == 1 && term == Some(ModelTerm::Permanent));
        note("served strike lifted", strikes < member.unjails.len());
        note("failed dkg", model.committees.last().unwrap().contains(&member.id) && !model.in_committee(member));
    }
    rare_outcomes
}

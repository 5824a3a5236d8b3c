//! What must hold after every step: the books agree with the model, and keep the invariants.

use std::collections::BTreeMap;

use super::dice::HONEST;
use crate::rules::policy::Schedule;
use crate::rules::records::case::{Case, CaseKey, State};
use crate::rules::records::jail;
use crate::rules::records::ledger::Ledger;
use crate::rules::records::validator::Bond;
use crate::rules::tests::harness::Harness;
use crate::rules::tests::model::{Member, Millis, Model, Stage, Suit, Term, millis, part};
use crate::types::{Amount, Offence, Timestamp};

/// Compares the ledger, validators and reporters, and the cases and committees that may have changed `since`.
pub fn compare(harness: &mut Harness, model: &Model, since: Millis) {
    let Ledger { deposited, staked, frozen, burned, treasury, rewards, withdrawn } = *harness.books().ledger();
    assert_eq!([staked, frozen, burned, treasury, rewards, withdrawn].map(|it| it.0), model.ledger(), "the ledger");
    assert_eq!(deposited.0, model.deposited());
    model.members.iter().for_each(|member| compare_validator(harness, model, member));

    let recent = || model.suits.iter().filter(|suit| suit.deadline >= since);
    harness.books().prefetch_cases(&recent().map(|suit| CaseKey::Hash(suit.hashes[0])).collect::<Vec<_>>()).unwrap();
    recent().for_each(|suit| compare_case(&harness.case(suit.hashes[0]), model, suit));

    for name in ["watch", "guard", "v2"].map(|name| name.parse().unwrap()) {
        let real = harness.books().reporter(&name).unwrap();
        assert_eq!((real.cases, real.pending_reward.0, real.paid_reward.0), model.credit(&name), "reporter {name}");
    }
    for epoch in (model.epoch_at(since)..model.epoch()).take(10).chain([model.epoch()]) {
        let real = harness.books().committee(epoch).unwrap();
        assert_eq!(real.members, model.committees[epoch as usize], "the committee of epoch {epoch}");
    }
}

fn compare_validator(harness: &mut Harness, model: &Model, member: &Member) {
    let (id, real) = (&member.id, harness.validator(member.id.as_str()));
    assert_eq!((real.stake.0, real.frozen.0), (model.stake(member), model.frozen(member)), "the balances of {id}");
    assert_eq!(
        (real.reputation.current.score, real.reputation.settled.score, real.reputation.current.ban_until),
        (model.score(member), model.settled_score(member), model.ban_until(member)),
        "the reputation of {id}"
    );
    let term = real.jail.term().map(|term| match term {
        jail::JailTerm::Until(end) => Term::Until(end.as_millis()),
        jail::JailTerm::Permanent => Term::Permanent,
    });
    assert_eq!((term, real.jail.strikes()), (model.term(member), model.strikes(member)), "the jail of {id}");
    assert_eq!(
        (real.withdrawable_at.map(Timestamp::as_millis), real.bond == Bond::Withdrawn),
        (member.withdrawable_at, member.withdrawal.is_some()),
        "the bond of {id}"
    );
    let serves = harness.books().committee(model.epoch()).unwrap().has(id) && !real.is_benched(model.epoch());
    assert_eq!(serves, model.in_committee(member), "whether {id} is in the committee");
}

fn compare_case(case: &Case, model: &Model, suit: &Suit) {
    let stage = match case.state() {
        State::Frozen => Stage::Frozen,
        State::Finalized => Stage::Finalized,
        State::Voided => Stage::Voided,
        State::Recorded => Stage::Recorded(case.not_enforced().unwrap().as_str()),
    };
    assert_eq!(
        (stage, case.offence_time.as_millis(), case.epoch, case.received_at.as_millis(), &case.reporter),
        (suit.stage, suit.offence_time, model.epoch_of(suit), suit.received_at, &suit.reporter),
        "case {}",
        case.hash
    );
    assert_eq!(case.aliases, suit.hashes[1..], "the aliases of {}", case.hash);
    let Some(slash) = case.slash() else { return };
    let shares = (slash.distribution().treasury.0, slash.distribution().reporter.0);
    assert_eq!(
        (slash.amount.0, slash.assessment.assessed.0, slash.keep_bps.0, slash.finalizes_at.as_millis(), shares),
        (suit.amount, suit.assessed, suit.keep_bps, suit.deadline, suit.shares()),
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
        assert!(!model.suits_of(&id.parse().unwrap()).any(|suit| suit.offence.is_safety()), "{id} is honest");
    }

    // The amounts of the suits are those of the books, as `compare` has shown.
    let mut groups = BTreeMap::<_, Vec<&Suit>>::new();
    for suit in &model.suits {
        let offence = (!suit.offence.is_safety()).then_some(suit.offence);
        groups.entry((&suit.validator, model.epoch_of(suit), offence)).or_default().push(suit);
    }
    groups.iter().for_each(|((.., offence), suits)| check_cap(*offence, suits));
}

/// One validator's cases of one epoch: those of one liveness offence, or all its safety cases.
fn check_cap(offence: Option<Offence>, suits: &[&Suit]) {
    let share =
        |suit: &&Suit| offence.map_or(suit.terms.safety_maximum_bps, |it| suit.terms.offences[&it].maximum_bps).0;
    let limit = part(suits.iter().map(|suit| suit.base).max().unwrap(), suits.iter().map(share).max().unwrap());
    let is_capped = |suit: &&&Suit| offence.is_some() || suit.terms.schedule == Schedule::Doubling;
    // While some are settled and some not, the two assessments have counted different cases.
    for stage in [Stage::Frozen, Stage::Finalized] {
        let taken: u128 =
            suits.iter().filter(is_capped).filter(|suit| suit.stage == stage).map(|suit| suit.amount).sum();
        assert!(taken <= limit, "{taken} passes the cap of {limit} on {offence:?}");
    }
}

/// Names for the rarer things that the last step brought about, given the cases `before` it.
pub fn sights(before: &[Suit], model: &Model) -> Vec<&'static str> {
    let mut sights = Vec::new();
    let mut note = |name, holds: bool| sights.extend(holds.then_some(name));
    for suit in model.suits.iter().filter(|suit| suit.deadline >= model.now - millis(30 * 86_400)) {
        let old = before.iter().find(|old| old.hashes[0] == suit.hashes[0]);
        if let Stage::Recorded(reason) = suit.stage {
            note(reason, true);
        }
        note("alias", suit.hashes.len() > 1);
        if let Some(old) = old.filter(|_| suit.is_live()) {
            note("reopened", !old.is_live());
            note("base read again", old.is_live() && suit.base > old.base);
            note("shortened", old.is_live() && suit.units < old.units);
            note("deadline moved", old.is_live() && suit.deadline > old.deadline);
            note("raised at the deadline", old.is_live() && suit.amount > old.amount);
            note("lowered at the deadline", suit.stage == Stage::Finalized && suit.amount < old.amount);
        } else if suit.is_live() {
            note(suit.offence.as_str(), true);
            note("dated ahead", suit.is_dated_ahead());
            note("final at once", suit.stage == Stage::Finalized);
            note("grace", model.has_grace(suit) && suit.amount > 0);
            note("capped", suit.assessed == 0 && suit.base > 1000 && suit.terms.schedule == Schedule::Doubling);
            note("more than it has", suit.amount < suit.assessed);
            note("above 2^64", suit.amount > 1 << 64);
            note("above 2^63", suit.position > 1 << 63);
            note("rewarded", suit.shares().1 > 0);
        }
    }
    for member in &model.members {
        let (strikes, term) = (model.strikes(member), model.term(member));
        note("second strike", strikes == 2);
        note("third strike", strikes == 3 && term == Some(Term::Permanent));
        note("tombstoned", strikes == 1 && term == Some(Term::Permanent));
        note("served strike lifted", strikes < member.unjails.len());
        note("benched", model.committees.last().unwrap().contains(&member.id) && !model.in_committee(member));
    }
    sights
}

//! Balances and amounts, added up afresh each time.

use ethnum::U256;

use super::{Millis, Model, ModelCase, ModelValidator, Stage};
use crate::rules::policy::{Proceeds, Schedule};
use crate::types::{Epoch, Name, Offence, ValidatorId};

pub fn part(amount: u128, bps: u32) -> u128 {
    amount * u128::from(bps) / 10_000
}

impl ModelCase {
    pub fn is_flat(&self) -> bool {
        self.offence.is_safety() && self.terms.schedule == Schedule::Flat
    }

    /// What goes to the treasury and to the reporter.
    pub fn shares(&self) -> (u128, u128) {
        if self.terms.offences[&self.offence].proceeds == Proceeds::Burned {
            return (0, 0);
        }
        let reward = if self.earns { part(self.amount, self.terms.reporter_bps.0) } else { 0 };
        (part(self.amount, self.terms.treasury_bps.0), reward)
    }
}

impl Model {
    /// The stake at `time`, frozen part included.
    pub fn holdings_at(&self, member: &ModelValidator, time: Millis) -> u128 {
        let by_then = |moves: &[(Millis, u128)]| moves.iter().filter(|it| it.0 <= time).map(|it| it.1).sum::<u128>();
        let slashed = self.cases_of(&member.id).filter(|case| case.stage == Stage::Finalized && case.deadline <= time);
        by_then(&member.deposits)
            - by_then(&member.unjails)
            - by_then(member.withdrawal.as_slice())
            - slashed.map(|case| case.amount).sum::<u128>()
    }

    pub fn frozen(&self, member: &ModelValidator) -> u128 {
        self.cases_of(&member.id).filter(|case| case.stage == Stage::Frozen).map(|case| case.amount).sum()
    }

    pub fn stake(&self, member: &ModelValidator) -> u128 {
        self.holdings_at(member, Millis::MAX) - self.frozen(member)
    }

    pub fn deposited(&self) -> u128 {
        self.members.iter().flat_map(|member| &member.deposits).map(|deposit| deposit.1).sum()
    }

    /// Staked, frozen, burned, treasury, rewards and withdrawn.
    pub fn ledger(&self) -> [u128; 6] {
        let members = |each: &dyn Fn(&ModelValidator) -> u128| self.members.iter().map(each).sum::<u128>();
        let settled =
            |each: fn(&ModelCase) -> u128| self.finalized.iter().map(|at| each(&self.cases[*at])).sum::<u128>();
        [
            members(&|member| self.stake(member)),
            members(&|member| self.frozen(member)),
            settled(|case| case.amount - case.shares().0 - case.shares().1),
            settled(|case| case.shares().0) + members(&|member| member.unjails.iter().map(|unjail| unjail.1).sum()),
            settled(|case| case.shares().1),
            members(&|member| member.withdrawal.map_or(0, |withdrawal| withdrawal.1)),
        ]
    }

    /// A reporter's cases, pending reward and paid reward.
    pub fn credit(&self, name: &Name) -> (u64, u128, u128) {
        let cases = self.cases.iter().filter(|case| case.reporter.as_ref() == Some(name));
        let reward = |stage| cases.clone().filter(|case| case.stage == stage).map(|case| case.shares().1).sum();
        (cases.clone().count() as u64, reward(Stage::Frozen), reward(Stage::Finalized))
    }

    pub fn epoch_of(&self, case: &ModelCase) -> Epoch {
        self.epoch_at(case.offence_time)
    }

    pub fn quorum(&self, epoch: Epoch) -> usize {
        let n = self.committee(epoch).len();
        (2 * (n.saturating_sub(1) / 3) + 1).max(n / 2 + 1)
    }

    pub fn has_grace(&self, case: &ModelCase) -> bool {
        let registered_at = self.member(&case.validator).unwrap().registered_at;
        registered_at.is_some_and(|time| self.epoch_of(case) <= self.epoch_at(time) + 1)
    }

    /// *k*.
    pub fn other_offenders(&self, case: &ModelCase) -> u128 {
        let offends = |id: &ValidatorId| {
            self.cases_of(id)
                .any(|it| it.is_live() && it.offence.is_safety() && self.epoch_of(it) == self.epoch_of(case))
        };
        self.committee(self.epoch_of(case)).iter().filter(|id| **id != case.validator && offends(id)).count() as u128
    }

    /// floor(base × min(maximum, rate × times / over) × grace), with the grace of `case` and the rate of `priced`.
    fn total(&self, case: &ModelCase, priced: &ModelCase, base: u128, times: U256, over: u128) -> u128 {
        let offence_policy = priced.terms.offences[&priced.offence];
        let grace = if self.has_grace(case) { case.terms.grace_bps.0 } else { 10_000 };
        let rate = (times * U256::from(offence_policy.rate_bps.0)).min(U256::from(offence_policy.maximum_bps.0) * over);
        (rate * base * u128::from(grace) / (over * 10_000 * 10_000)).as_u128()
    }

    /// The cases that count with `case`, among those that `counts` picks.
    pub(super) fn group<'a>(&'a self, case: &'a ModelCase, counts: fn(&ModelCase) -> bool) -> Vec<&'a ModelCase> {
        let is_once = case.offence.is_safety() && case.terms.schedule == Schedule::Once;
        let counts_with_it = |other: &&ModelCase| {
            (other.offence == case.offence || (other.offence.is_safety() && case.offence.is_safety()))
                && (is_once || self.epoch_of(other) == self.epoch_of(case))
        };
        self.cases_of(&case.validator).filter(|other| counts(other)).filter(counts_with_it).collect()
    }

    /// *B*, if the offence were dated at `time`.
    pub(super) fn base_at(&self, case: &ModelCase, time: Millis) -> u128 {
        let held = self.holdings_at(self.member(&case.validator).unwrap(), time);
        if !case.offence.is_safety() || case.is_flat() {
            return held;
        }
        let settled = self.group(case, |other| other.stage == Stage::Finalized);
        held + settled.iter().filter(|other| other.deadline <= time).map(|other| other.amount).sum::<u128>()
    }

    /// What a report adds to the total of the `earlier` units, which were computed on their largest base.
    pub(super) fn added_by_report(&self, case: &ModelCase, (units, base): (u128, u128)) -> u128 {
        self.total(case, case, base.max(case.base), (units + case.units).into(), 1)
            - self.total(case, case, base, units.into(), 1)
    }

    /// What `case` is assessed at, beside those of its validator's other cases that `count`.
    pub(super) fn assess(&self, case: &ModelCase, counts: fn(&ModelCase) -> bool) -> u128 {
        let offence_policy = case.terms.offences[&case.offence];
        if case.is_flat() {
            return part(case.base, offence_policy.rate_bps.0);
        }
        let group = self.group(case, counts);
        let base = group.iter().map(|other| other.base).fold(case.base, Ord::max);
        let forgiven = |other: &ModelCase| other.assessed - part(other.assessed, other.keep_bps);
        let charged: u128 = group.iter().map(|other| other.amount + forgiven(other)).sum();
        if !case.offence.is_safety() {
            let room = part(base, offence_policy.maximum_bps.0).saturating_sub(charged);
            return self.added_by_report(case, earlier(&group)).min(room);
        }

        let f = (self.committee(self.epoch_of(case)).len().saturating_sub(1) as u128 / 3).max(1);
        let correlation =
            (10_000 * (f + self.other_offenders(case))).min(u128::from(case.terms.correlation_max_bps.0) * f);
        let total = |priced: &ModelCase, i: usize| {
            self.total(case, priced, base, U256::from(correlation) << (i - 1).min(100) as u32, 10_000 * f)
        };
        let alike = |offence: Offence| group.iter().filter(move |other| other.offence == offence);
        let owed_for = |offence: &Offence| {
            let as_of = |last: &&ModelCase| {
                total(last, alike(*offence).filter(|it| it.policy_changes <= last.policy_changes).count())
            };
            match *offence == case.offence {
                true => total(case, alike(*offence).count() + 1),
                false => alike(*offence).map(as_of).max().unwrap_or(0),
            }
        };
        let owed = match case.terms.schedule {
            Schedule::Once => total(case, 1),
            _ => Offence::ALL.iter().map(owed_for).sum(),
        };
        owed.min(part(base, case.terms.safety_maximum_bps.0)).saturating_sub(charged)
    }

    pub(super) fn finalize(&mut self, index: usize) {
        let mut case = self.cases[index].clone();
        let time = if case.is_flat() { case.deadline } else { self.time_of(case.position).min(case.deadline) };
        if case.is_dated_ahead() || (time != case.offence_time && !case.is_flat()) {
            case.base = case.base.max(self.base_at(&case, time));
        }
        case.assessed = self.assess(&case, |other| other.stage == Stage::Finalized);
        let has = self.stake(self.member(&case.validator).unwrap()) + case.amount;
        case.amount = part(case.assessed, case.keep_bps).min(has);
        case.stage = Stage::Finalized;
        self.cases[index] = case;
        self.finalized.push(index);
    }
}

/// The units of some reports, and their largest base.
pub(super) fn earlier(reports: &[&ModelCase]) -> (u128, u128) {
    (reports.iter().map(|report| report.units).sum(), reports.iter().map(|report| report.base).max().unwrap_or(0))
}

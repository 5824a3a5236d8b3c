//! Balances and amounts, added up afresh each time.

use ethnum::U256;

use super::{Member, Millis, Model, Stage, Suit};
use crate::rules::policy::{Proceeds, Schedule};
use crate::types::{Epoch, Name, Offence, ValidatorId};

pub fn part(amount: u128, bps: u32) -> u128 {
    amount * u128::from(bps) / 10_000
}

impl Suit {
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
    pub fn holdings_at(&self, member: &Member, time: Millis) -> u128 {
        let by_then = |moves: &[(Millis, u128)]| moves.iter().filter(|it| it.0 <= time).map(|it| it.1).sum::<u128>();
        let slashed = self.suits_of(&member.id).filter(|suit| suit.stage == Stage::Finalized && suit.deadline <= time);
        by_then(&member.deposits)
            - by_then(&member.unjails)
            - by_then(member.withdrawal.as_slice())
            - slashed.map(|suit| suit.amount).sum::<u128>()
    }

    pub fn frozen(&self, member: &Member) -> u128 {
        self.suits_of(&member.id).filter(|suit| suit.stage == Stage::Frozen).map(|suit| suit.amount).sum()
    }

    pub fn stake(&self, member: &Member) -> u128 {
        self.holdings_at(member, Millis::MAX) - self.frozen(member)
    }

    pub fn deposited(&self) -> u128 {
        self.members.iter().flat_map(|member| &member.deposits).map(|deposit| deposit.1).sum()
    }

    /// Staked, frozen, burned, treasury, rewards and withdrawn.
    pub fn ledger(&self) -> [u128; 6] {
        let members = |each: &dyn Fn(&Member) -> u128| self.members.iter().map(each).sum::<u128>();
        let settled = |each: fn(&Suit) -> u128| self.finalized.iter().map(|at| each(&self.suits[*at])).sum::<u128>();
        [
            members(&|member| self.stake(member)),
            members(&|member| self.frozen(member)),
            settled(|suit| suit.amount - suit.shares().0 - suit.shares().1),
            settled(|suit| suit.shares().0) + members(&|member| member.unjails.iter().map(|unjail| unjail.1).sum()),
            settled(|suit| suit.shares().1),
            members(&|member| member.withdrawal.map_or(0, |withdrawal| withdrawal.1)),
        ]
    }

    /// A reporter's cases, pending reward and paid reward.
    pub fn credit(&self, name: &Name) -> (u64, u128, u128) {
        let suits = self.suits.iter().filter(|suit| suit.reporter.as_ref() == Some(name));
        let reward = |stage| suits.clone().filter(|suit| suit.stage == stage).map(|suit| suit.shares().1).sum();
        (suits.clone().count() as u64, reward(Stage::Frozen), reward(Stage::Finalized))
    }

    pub fn epoch_of(&self, suit: &Suit) -> Epoch {
        self.epoch_at(suit.offence_time)
    }

    pub fn quorum(&self, epoch: Epoch) -> usize {
        let n = self.committee(epoch).len();
        (2 * (n.saturating_sub(1) / 3) + 1).max(n / 2 + 1)
    }

    pub fn has_grace(&self, suit: &Suit) -> bool {
        let registered_at = self.member(&suit.validator).unwrap().registered_at;
        registered_at.is_some_and(|time| self.epoch_of(suit) <= self.epoch_at(time) + 1)
    }

    /// *k*.
    pub fn accomplices(&self, suit: &Suit) -> u128 {
        let offends = |id: &ValidatorId| {
            self.suits_of(id)
                .any(|it| it.is_live() && it.offence.is_safety() && self.epoch_of(it) == self.epoch_of(suit))
        };
        self.committee(self.epoch_of(suit)).iter().filter(|id| **id != suit.validator && offends(id)).count() as u128
    }

    /// floor(base × min(maximum, rate × times / over) × grace), with the grace of `suit` and the rate of `priced`.
    fn total(&self, suit: &Suit, priced: &Suit, base: u128, times: U256, over: u128) -> u128 {
        let offence_policy = priced.terms.offences[&priced.offence];
        let grace = if self.has_grace(suit) { suit.terms.grace_bps.0 } else { 10_000 };
        let rate = (times * U256::from(offence_policy.rate_bps.0)).min(U256::from(offence_policy.maximum_bps.0) * over);
        (rate * base * u128::from(grace) / (over * 10_000 * 10_000)).as_u128()
    }

    /// The cases that count with `suit`, among those that `counts` picks.
    pub(super) fn group<'a>(&'a self, suit: &'a Suit, counts: fn(&Suit) -> bool) -> Vec<&'a Suit> {
        let is_once = suit.offence.is_safety() && suit.terms.schedule == Schedule::Once;
        let is_akin = |other: &&Suit| {
            (other.offence == suit.offence || (other.offence.is_safety() && suit.offence.is_safety()))
                && (is_once || self.epoch_of(other) == self.epoch_of(suit))
        };
        self.suits_of(&suit.validator).filter(|other| counts(other)).filter(is_akin).collect()
    }

    /// *B*, if the offence were dated at `time`.
    pub(super) fn base_at(&self, suit: &Suit, time: Millis) -> u128 {
        let held = self.holdings_at(self.member(&suit.validator).unwrap(), time);
        if !suit.offence.is_safety() || suit.is_flat() {
            return held;
        }
        let settled = self.group(suit, |other| other.stage == Stage::Finalized);
        held + settled.iter().filter(|other| other.deadline <= time).map(|other| other.amount).sum::<u128>()
    }

    /// What a report adds to the total of the `earlier` units, which were reckoned on their largest base.
    pub(super) fn added_by_report(&self, suit: &Suit, (units, base): (u128, u128)) -> u128 {
        self.total(suit, suit, base.max(suit.base), (units + suit.units).into(), 1)
            - self.total(suit, suit, base, units.into(), 1)
    }

    /// What `suit` is assessed at, beside those of its validator's other cases that `count`.
    pub(super) fn assess(&self, suit: &Suit, counts: fn(&Suit) -> bool) -> u128 {
        let offence_policy = suit.terms.offences[&suit.offence];
        if suit.is_flat() {
            return part(suit.base, offence_policy.rate_bps.0);
        }
        let group = self.group(suit, counts);
        let base = group.iter().map(|other| other.base).fold(suit.base, Ord::max);
        let forgiven = |other: &Suit| other.assessed - part(other.assessed, other.keep_bps);
        let charged: u128 = group.iter().map(|other| other.amount + forgiven(other)).sum();
        if !suit.offence.is_safety() {
            let room = part(base, offence_policy.maximum_bps.0).saturating_sub(charged);
            return self.added_by_report(suit, earlier(&group)).min(room);
        }

        let f = (self.committee(self.epoch_of(suit)).len().saturating_sub(1) as u128 / 3).max(1);
        let correlation = (10_000 * (f + self.accomplices(suit))).min(u128::from(suit.terms.correlation_max_bps.0) * f);
        let total = |priced: &Suit, i: usize| {
            self.total(suit, priced, base, U256::from(correlation) << (i - 1).min(100) as u32, 10_000 * f)
        };
        let alike = |offence: Offence| group.iter().filter(move |other| other.offence == offence);
        let owed_for = |offence: &Offence| {
            let as_of = |last: &&Suit| total(last, alike(*offence).filter(|it| it.reforms <= last.reforms).count());
            match *offence == suit.offence {
                true => total(suit, alike(*offence).count() + 1),
                false => alike(*offence).map(as_of).max().unwrap_or(0),
            }
        };
        let owed = match suit.terms.schedule {
            Schedule::Once => total(suit, 1),
            _ => Offence::ALL.iter().map(owed_for).sum(),
        };
        owed.min(part(base, suit.terms.safety_maximum_bps.0)).saturating_sub(charged)
    }

    pub(super) fn finalize(&mut self, index: usize) {
        let mut suit = self.suits[index].clone();
        let time = if suit.is_flat() { suit.deadline } else { self.time_of(suit.position).min(suit.deadline) };
        if suit.is_dated_ahead() || (time != suit.offence_time && !suit.is_flat()) {
            suit.base = suit.base.max(self.base_at(&suit, time));
        }
        suit.assessed = self.assess(&suit, |other| other.stage == Stage::Finalized);
        let has = self.stake(self.member(&suit.validator).unwrap()) + suit.amount;
        suit.amount = part(suit.assessed, suit.keep_bps).min(has);
        suit.stage = Stage::Finalized;
        self.suits[index] = suit;
        self.finalized.push(index);
    }
}

/// The units of some reports, and their largest base.
pub(super) fn earlier(reports: &[&Suit]) -> (u128, u128) {
    (reports.iter().map(|report| report.units).sum(), reports.iter().map(|report| report.base).max().unwrap_or(0))
}

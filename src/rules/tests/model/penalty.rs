//! Balances and amounts, added up afresh each time.

use ethnum::U256;

use super::{Member, Millis, Model, Stage, Suit};
use crate::rules::policy::{Proceeds, Schedule};
use crate::types::{Epoch, Name, Offence, ValidatorId};

pub fn part(amount: u128, bps: u32) -> u128 {
    amount * u128::from(bps) / 10_000
}

impl Suit {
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
        let n = self.committees[epoch as usize].len();
        (2 * (n.saturating_sub(1) / 3) + 1).max(n / 2 + 1)
    }

    /// The rounds or reports that a liveness case counts for.
    pub fn units(&self, suit: &Suit) -> u128 {
        match suit.offence {
            Offence::Downtime | Offence::ShareWithholding => {
                u128::from(suit.position - suit.from.max(self.marks[0].0)) + 1
            }
            _ => 1,
        }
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
        self.members.iter().filter(|member| member.id != suit.validator && offends(&member.id)).count() as u128
    }

    /// floor(B × min(maximum, rate × times / over) × grace)
    fn total(&self, suit: &Suit, times: U256, over: u128) -> u128 {
        let tariff = suit.terms.offences[&suit.offence];
        let grace = if self.has_grace(suit) { suit.terms.grace_bps.0 } else { 10_000 };
        let rate = (times * U256::from(tariff.rate_bps.0)).min(U256::from(tariff.maximum_bps.0) * over);
        (rate * suit.base * u128::from(grace) / (over * 10_000 * 10_000)).as_u128()
    }

    /// What `suit` is assessed at, beside those of its validator's other cases that `count`.
    pub(super) fn assess(&self, suit: &Suit, counts: fn(&Suit) -> bool) -> u128 {
        let epoch = self.epoch_of(suit);
        let ever = self.suits_of(&suit.validator).filter(|other| counts(other)).collect::<Vec<_>>();
        let in_epoch = || ever.iter().filter(|other| self.epoch_of(other) == epoch);
        let alike = || in_epoch().filter(|other| other.offence == suit.offence);
        if !suit.offence.is_safety() {
            let before: u128 = alike().map(|other| self.units(other)).sum();
            return self.total(suit, (before + self.units(suit)).into(), 1) - self.total(suit, before.into(), 1);
        }

        let f = (self.committees[epoch as usize].len().saturating_sub(1) as u128 / 3).max(1);
        let correlation = (10_000 * (f + self.accomplices(suit))).min(u128::from(suit.terms.correlation_max_bps.0) * f);
        let total = |i: usize| match i {
            0 => 0,
            _ => self.total(suit, U256::from(correlation) << (i - 1).min(100) as u32, 10_000 * f),
        };
        let uncut = match suit.terms.schedule {
            Schedule::Flat => {
                let stake = self.stake(self.member(&suit.validator).unwrap());
                return part(stake, suit.terms.offences[&suit.offence].rate_bps.0);
            }
            Schedule::Once if ever.iter().any(|other| other.offence.is_safety()) => 0,
            Schedule::Once => total(1),
            Schedule::Doubling => total(alike().count() + 1) - total(alike().count()),
        };
        let used = in_epoch().filter(|other| other.offence.is_safety()).map(|other| other.assessed).sum();
        let used_alike = alike().map(|other| other.assessed).sum();
        uncut
            .min(part(suit.base, suit.terms.safety_maximum_bps.0).saturating_sub(used))
            .min(part(suit.base, suit.terms.offences[&suit.offence].maximum_bps.0).saturating_sub(used_alike))
    }

    pub(super) fn finalize(&mut self, index: usize) {
        let mut suit = self.suits[index].clone();
        if !suit.offence.is_safety() || suit.terms.schedule != Schedule::Flat {
            suit.assessed = self.assess(&suit, |other| other.stage == Stage::Finalized);
        }
        let has = self.stake(self.member(&suit.validator).unwrap()) + suit.amount;
        suit.amount = part(suit.assessed, suit.keep_bps).min(has);
        suit.stage = Stage::Finalized;
        self.suits[index] = suit;
        self.finalized.push(index);
    }
}

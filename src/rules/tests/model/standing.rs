//! Scores, bans, jail and the committee, worked out from the cases each time.

use std::cmp::Reverse;

use super::penalty::part;
use super::{Jailing, Member, Millis, Model, Stage, Suit, millis};
use crate::types::{Epoch, Offence, ValidatorId};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Term {
    Until(Millis),
    Permanent,
}

impl Suit {
    pub fn band(&self) -> &'static str {
        self.terms.offences[&self.offence].band.as_str()
    }

    fn lower(&self, score: u32) -> u32 {
        let band = self.terms.bands.get(&self.terms.offences[&self.offence].band).map_or(0, |bps| bps.0);
        score - part(score.into(), part(band.into(), self.keep_bps) as u32) as u32
    }
}

impl Model {
    pub fn settled_score(&self, member: &Member) -> u32 {
        let settled = self.finalized.iter().map(|index| &self.suits[*index]).filter(|it| it.validator == member.id);
        settled.fold(member.first_score, |score, suit| suit.lower(score))
    }

    pub fn score(&self, member: &Member) -> u32 {
        let frozen = self.suits_of(&member.id).filter(|suit| suit.stage == Stage::Frozen);
        frozen.fold(self.settled_score(member), |score, suit| suit.lower(score))
    }

    pub fn ban_until(&self, member: &Member) -> Option<Epoch> {
        let banning = self.suits_of(&member.id).filter(|it| it.is_live() && matches!(it.band(), "critical" | "fraud"));
        banning.map(|suit| self.epoch_at(suit.received_at) + Epoch::from(suit.terms.ban_epochs)).max()
    }

    /// The jailings that still have a live case, each with its index.
    fn strikes_of<'a>(&self, member: &'a Member) -> Vec<(usize, &'a Jailing)> {
        let stands = |index| self.suits_of(&member.id).any(|suit| suit.is_live() && suit.jailing == Some(index));
        member.jailings.iter().enumerate().filter(|(index, _)| stands(*index)).collect()
    }

    pub fn strikes(&self, member: &Member) -> usize {
        self.strikes_of(member).len()
    }

    pub fn term(&self, member: &Member) -> Option<Term> {
        let strikes = self.strikes_of(member);
        let ((index, jailing), earlier) = strikes.split_last().filter(|((_, last), _)| !last.is_served)?;
        let tombstones = |suit: &Suit| suit.is_live() && suit.offence.is_safety() && suit.terms.safety_jail_permanent;
        if strikes.len() >= jailing.terms.permanent_strike as usize
            || self.suits_of(&member.id).any(|suit| suit.jailing == Some(*index) && tombstones(suit))
        {
            return Some(Term::Permanent);
        }
        let window = millis(jailing.terms.repeat_window_seconds);
        let is_repeat = earlier.last().is_some_and(|(_, previous)| jailing.since - previous.since <= window);
        let seconds = if is_repeat { jailing.terms.repeat_jail_seconds } else { jailing.terms.jail_seconds };
        let cases = self.suits_of(&member.id).filter(|suit| suit.is_live() && suit.jailing == Some(*index));
        Some(Term::Until(
            cases
                .filter(|suit| suit.is_dated_ahead())
                .map(|suit| suit.offence_time)
                .fold(jailing.since + millis(seconds), Ord::max),
        ))
    }

    /// The jailing that a new case joins or starts, if any.
    pub(super) fn jail(&mut self, suit: &Suit) -> Option<usize> {
        let member = self.member(&suit.validator).unwrap();
        if !self.jails(suit) {
            return None;
        }
        if self.term(member).is_some() {
            return self.strikes_of(member).last().map(|(index, _)| *index);
        }
        let jailing = Jailing { since: self.now, terms: self.policy.clone(), is_served: false };
        let jailings = &mut self.member_mut(&suit.validator).jailings;
        jailings.push(jailing);
        Some(jailings.len() - 1)
    }

    pub(super) fn jails(&self, suit: &Suit) -> bool {
        let last_unjail = self.member(&suit.validator).unwrap().unjails.last();
        let is_served = last_unjail.is_some_and(|unjail| suit.offence_time < unjail.0);
        self.calls_for_jail(suit) && (!is_served || (self.policy.safety_jail_permanent && suit.offence.is_safety()))
    }

    fn calls_for_jail(&self, suit: &Suit) -> bool {
        let offence_policy = self.policy.offences[&suit.offence];
        let others = self.suits_of(&suit.validator).filter(|other| other.is_live() && other.offence == suit.offence);
        let alike: Vec<_> = others.chain([suit]).collect();
        let is_grave = match suit.offence {
            Offence::Downtime => {
                let in_epoch = alike.iter().filter(|other| self.epoch_of(other) == self.epoch_of(suit));
                let rate = in_epoch.map(|other| other.units).sum::<u128>() * u128::from(offence_policy.rate_bps.0);
                rate.min(offence_policy.maximum_bps.0.into()) >= u128::from(self.policy.downtime_jail_bps.0)
            }
            Offence::ShareWithholding => {
                let is_withheld = |round: &u64| {
                    alike.iter().any(|other| (other.from..=other.position).contains(round))
                        && !self.is_pardoned(&suit.validator, *round)
                };
                let run_through = |round: u64| {
                    (self.marks[0].0..round).rev().take_while(is_withheld).count()
                        + (round..).take_while(is_withheld).count()
                };
                let mut rounds = (suit.from.max(self.marks[0].0)..=suit.position).filter(is_withheld);
                rounds.any(|round| run_through(round) >= self.policy.withholding_jail_rounds as usize)
            }
            _ => true,
        };
        offence_policy.jail && is_grave
    }

    pub(super) fn elect(&self) -> Vec<ValidatorId> {
        let free = self.members.iter().filter(|member| member.withdrawable_at.is_none() && self.term(member).is_none());
        let mut ranked: Vec<_> = free.map(|member| (Reverse(self.stake(member)), member.id.clone())).collect();
        ranked.retain(|(stake, _)| stake.0 >= self.policy.min_stake.0);
        ranked.sort();
        let mut elected: Vec<_> = ranked.into_iter().take(self.policy.committee_size as usize).map(|it| it.1).collect();
        elected.sort();
        elected
    }

    pub fn in_committee(&self, member: &Member) -> bool {
        let is_out = |it: &Suit| it.is_live() && it.offence == Offence::DkgFailure && self.epoch_of(it) == self.epoch();
        self.committees[self.epoch() as usize].contains(&member.id) && !self.suits_of(&member.id).any(is_out)
    }
}

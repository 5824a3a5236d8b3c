//! Scores, bans, jail and the committee, worked out from the cases each time.

use std::cmp::Reverse;

use super::penalty::part;
use super::{Jailing, Millis, Model, ModelCase, ModelValidator, Stage, millis};
use crate::types::{Epoch, Offence, ValidatorId};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ModelTerm {
    Until(Millis),
    Permanent,
}

impl ModelCase {
    pub fn band(&self) -> &'static str {
        self.terms.offences[&self.offence].band.as_str()
    }

    fn lower(&self, score: u32) -> u32 {
        let band = self.terms.bands.get(&self.terms.offences[&self.offence].band).map_or(0, |bps| bps.0);
        score - part(score.into(), part(band.into(), self.keep_bps) as u32) as u32
    }
}

impl Model {
    pub fn settled_score(&self, member: &ModelValidator) -> u32 {
        let settled = self.finalized.iter().map(|index| &self.cases[*index]).filter(|it| it.validator == member.id);
        settled.fold(member.first_score, |score, case| case.lower(score))
    }

    pub fn score(&self, member: &ModelValidator) -> u32 {
        let frozen = self.cases_of(&member.id).filter(|case| case.stage == Stage::Frozen);
        frozen.fold(self.settled_score(member), |score, case| case.lower(score))
    }

    pub fn ban_until(&self, member: &ModelValidator) -> Option<Epoch> {
        let banning = self.cases_of(&member.id).filter(|it| it.is_live() && matches!(it.band(), "critical" | "fraud"));
        banning.map(|case| self.epoch_at(case.received_at) + Epoch::from(case.terms.ban_epochs)).max()
    }

    /// The jailings that still have a live case, each with its index.
    fn strikes_of<'a>(&self, member: &'a ModelValidator) -> Vec<(usize, &'a Jailing)> {
        let stands = |index| self.cases_of(&member.id).any(|case| case.is_live() && case.jailing == Some(index));
        member.jailings.iter().enumerate().filter(|(index, _)| stands(*index)).collect()
    }

    pub fn strikes(&self, member: &ModelValidator) -> usize {
        self.strikes_of(member).len()
    }

    pub fn term(&self, member: &ModelValidator) -> Option<ModelTerm> {
        let strikes = self.strikes_of(member);
        let ((index, jailing), earlier) = strikes.split_last().filter(|((_, last), _)| !last.is_served)?;
        let is_permanent =
            |case: &ModelCase| case.is_live() && case.offence.is_safety() && case.terms.safety_jail_permanent;
        if strikes.len() >= jailing.terms.permanent_strike as usize
            || self.cases_of(&member.id).any(|case| case.jailing == Some(*index) && is_permanent(case))
        {
            return Some(ModelTerm::Permanent);
        }
        let window = millis(jailing.terms.repeat_window_seconds);
        let is_repeat = earlier.last().is_some_and(|(_, previous)| jailing.since - previous.since <= window);
        let seconds = if is_repeat { jailing.terms.repeat_jail_seconds } else { jailing.terms.jail_seconds };
        let cases = self.cases_of(&member.id).filter(|case| case.is_live() && case.jailing == Some(*index));
        Some(ModelTerm::Until(
            cases
                .filter(|case| case.is_dated_ahead())
                .map(|case| case.offence_time)
                .fold(jailing.since + millis(seconds), Ord::max),
        ))
    }

    /// The jailing that a new case joins or starts, if any.
    pub(super) fn jail(&mut self, case: &ModelCase) -> Option<usize> {
        let member = self.member(&case.validator).unwrap();
        if !self.jails(case) {
            return None;
        }
        if self.term(member).is_some() {
            return self.strikes_of(member).last().map(|(index, _)| *index);
        }
        let jailing = Jailing { since: self.now, terms: self.policy.clone(), is_served: false };
        let jailings = &mut self.member_mut(&case.validator).jailings;
        jailings.push(jailing);
        Some(jailings.len() - 1)
    }

    pub(super) fn jails(&self, case: &ModelCase) -> bool {
        let last_unjail = self.member(&case.validator).unwrap().unjails.last();
        let is_served = last_unjail.is_some_and(|unjail| case.offence_time < unjail.0);
        self.calls_for_jail(case) && (!is_served || (self.policy.safety_jail_permanent && case.offence.is_safety()))
    }

    fn calls_for_jail(&self, case: &ModelCase) -> bool {
        let offence_policy = self.policy.offences[&case.offence];
        let others = self.cases_of(&case.validator).filter(|other| other.is_live() && other.offence == case.offence);
        let alike: Vec<_> = others.chain([case]).collect();
        let reaches_threshold = match case.offence {
            Offence::Downtime => {
                let in_epoch = alike.iter().filter(|other| self.epoch_of(other) == self.epoch_of(case));
                let rate = in_epoch.map(|other| other.units).sum::<u128>() * u128::from(offence_policy.rate_bps.0);
                rate.min(offence_policy.maximum_bps.0.into()) >= u128::from(self.policy.downtime_jail_bps.0)
            }
            Offence::ShareWithholding => {
                let is_withheld = |round: &u64| {
                    alike.iter().any(|other| (other.from..=other.position).contains(round))
                        && !self.is_pardoned(&case.validator, *round)
                };
                let run_through = |round: u64| {
                    (self.marks[0].0..round).rev().take_while(is_withheld).count()
                        + (round..).take_while(is_withheld).count()
                };
                let mut rounds = (case.from.max(self.marks[0].0)..=case.position).filter(is_withheld);
                rounds.any(|round| run_through(round) >= self.policy.withholding_jail_rounds as usize)
            }
            _ => true,
        };
        offence_policy.jail && reaches_threshold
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

    pub fn in_committee(&self, member: &ModelValidator) -> bool {
        let is_out =
            |it: &ModelCase| it.is_live() && it.offence == Offence::DkgFailure && self.epoch_of(it) == self.epoch();
        self.committees[self.epoch() as usize].contains(&member.id) && !self.cases_of(&member.id).any(is_out)
    }
}

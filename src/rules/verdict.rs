//! What a new case comes to: only recorded, or slashed and by how much. Nothing here writes.

use super::admission::{Charge, Report};
use super::calendar::time_of;
use super::case::{Case, NotEnforced, Outcome, Slash, State};
use super::committee::Committee;
use super::ledger::Split;
use super::penalty::Terms;
use super::policy::{Proceeds, Schedule};
use super::tally::{Stage, Tally};
use super::validator::{Bond, Validator};
use super::{Books, Failure};
use crate::types::{Amount, Bps, Epoch, Offence, Position, Timestamp};

/// The time and epoch of an offence at this position, if its proof arrives now.
pub(super) fn date(books: &mut Books, position: Position) -> Result<(Timestamp, Epoch), Failure> {
    let time = time_of(books, position)?.min(books.now());
    Ok((time, books.network().epoch_at(time)))
}

/// The case that `charge` would open as the next journal entry.
pub(super) fn judge(books: &mut Books, charge: &Charge, validator: &Validator) -> Result<Case, Failure> {
    let (offence_time, epoch) = date(books, charge.position)?;
    let committee = books.committee(epoch)?;
    let trial = Trial { charge, validator, committee: &committee, offence_time, epoch };
    let outcome = match trial.not_enforced(books) {
        Some(reason) => Outcome::Recorded(reason),
        None => Outcome::Slashed(Box::new(trial.slash(books)?)),
    };
    Ok(Case {
        id: books.next_seq(),
        hash: charge.hash,
        format: charge.format,
        offence: charge.offence,
        validator_id: validator.id.clone(),
        position: charge.position,
        from_position: charge.report.map(|report| report.from),
        epoch,
        offence_time,
        received_at: books.now(),
        reporter: charge.reporter.clone(),
        proof_entry: charge.report.map_or(books.next_seq(), |report| report.entry),
        aliases: Vec::new(),
        steps: Vec::new(),
        outcome,
    })
}

struct Trial<'a> {
    charge: &'a Charge,
    validator: &'a Validator,
    committee: &'a Committee,
    offence_time: Timestamp,
    epoch: Epoch,
}

impl Trial<'_> {
    fn not_enforced(&self, books: &Books) -> Option<NotEnforced> {
        let (network, validator, position) = (books.network(), self.validator, self.charge.position);
        let absence = self.charge.report.filter(|_| !self.charge.offence.is_safety());
        let too_soon = position < network.first_mark.position
            || validator.registered_at.is_some_and(|registered| self.offence_time < registered);
        let too_late = match absence {
            None => books.now() > self.offence_time.plus_seconds(network.policy.freshness_seconds),
            Some(_) => self.epoch + 1 < books.epoch(),
        };
        let reasons = [
            (NotEnforced::BeforeRegistration, too_soon),
            (NotEnforced::Expired, too_late),
            (NotEnforced::Pardoned, network.pardons.iter().any(|pardon| pardon.covers(&validator.id, position))),
            (NotEnforced::Withdrawn, validator.bond == Bond::Withdrawn),
            (NotEnforced::NotInCommittee, absence.is_some() && !self.committee.has(&validator.id)),
            (NotEnforced::LivenessPaused, absence.is_some_and(|report| report.active < self.committee.quorum())),
        ];
        reasons.into_iter().find_map(|(reason, holds)| holds.then_some(reason))
    }

    fn slash(&self, books: &mut Books) -> Result<Slash, Failure> {
        let (offence, validator) = (self.charge.offence, self.validator);
        let terms = self.terms(books)?;
        let tally = books.tally(self.epoch, &validator.id)?;
        let others = books.other_offenders(self.epoch, &tally)?;
        let assessment = terms.assess(offence, Stage::Acceptance, validator, &tally, others);
        let amount = assessment.assessed.min(validator.stake);
        let split = self.split(books, amount)?;

        let (policy, accepted) = (books.policy(), books.next_seq());
        let band = policy.tariff(offence).band;
        let deadline = books.now().plus_seconds(policy.escrow_seconds);
        let permanent = policy.safety_jail_permanent && offence.is_safety();
        let sentence = validator.jail.sentence(accepted, self.offence_time, permanent);
        Ok(Slash {
            state: State::Frozen,
            accepted,
            terms,
            assessment,
            keep_bps: Bps::WHOLE,
            amount,
            split,
            finalizes_at: books.network().paused_until.map_or(deadline, |until| until.max(deadline)),
            band,
            band_bps: policy.band_bps(band),
            ban_until: band.bans().then(|| books.epoch() + u64::from(policy.ban_epochs)),
            sentence: sentence.filter(|_| self.calls_for_jail(books, &terms, &tally)),
        })
    }

    fn terms(&self, books: &mut Books) -> Result<Terms, Failure> {
        let (offence, validator) = (self.charge.offence, self.validator);
        let flat = offence.is_safety() && books.policy().schedule == Schedule::Flat;
        let base = if flat { validator.stake } else { books.holdings_at(validator, self.offence_time)? };
        let (network, policy) = (books.network(), books.policy());
        let is_newcomer = validator.registered_at.is_some_and(|time| self.epoch <= network.epoch_at(time) + 1);
        let units = match (offence, self.charge.report) {
            // Nobody can have missed a round from before the network began.
            (Offence::ShareWithholding | Offence::Downtime, Some(Report { from, .. })) => {
                (self.charge.position.0 - from.max(network.first_mark.position).0).saturating_add(1)
            }
            _ => 1,
        };
        Ok(Terms {
            base,
            units,
            schedule: policy.schedule,
            rate: policy.tariff(offence).rate_bps,
            maximum: policy.tariff(offence).maximum_bps,
            safety_maximum: policy.safety_maximum_bps,
            correlation_max: policy.correlation_max_bps,
            grace: if is_newcomer && !flat { policy.grace_bps } else { Bps::WHOLE },
            fault_limit: self.committee.fault_limit(),
        })
    }

    fn split(&self, books: &mut Books, amount: Amount) -> Result<Split, Failure> {
        if books.policy().tariff(self.charge.offence).proceeds == Proceeds::Burned {
            return Ok(Split { treasury: Bps::ZERO, reporter: Bps::ZERO });
        }
        let earns = match &self.charge.reporter {
            Some(name) if amount > Amount::ZERO && name.as_str() != self.validator.id.as_str() => {
                let limit = books.policy().reports_per_epoch;
                limit == 0 || books.reporter(name)?.rewarded.get(books.epoch()) < limit
            }
            _ => false,
        };
        let policy = books.policy();
        Ok(Split { treasury: policy.treasury_bps, reporter: if earns { policy.reporter_bps } else { Bps::ZERO } })
    }

    fn calls_for_jail(&self, books: &Books, terms: &Terms, tally: &Tally) -> bool {
        let (policy, offence) = (books.policy(), self.charge.offence);
        policy.tariff(offence).jail
            && match (offence, self.charge.report) {
                (Offence::ShareWithholding, Some(report)) => report.run >= u64::from(policy.withholding_jail_rounds),
                (Offence::Downtime, _) => {
                    let rounds = tally.units_of(offence).live + u128::from(terms.units);
                    let rate = rounds.saturating_mul(terms.rate.0.into()).min(terms.maximum.0.into());
                    rate >= u128::from(policy.downtime_jail_bps.0)
                }
                _ => true,
            }
    }
}

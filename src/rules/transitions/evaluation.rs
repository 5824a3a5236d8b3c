//! Evaluating a new case: whether it is enforced, and with which penalty. Nothing here writes.

use super::assessment::assess;
use super::base::BaseQuery;
use super::calendar::time_of;
use crate::formats::Format;
use crate::rules::policy::{Proceeds, Schedule};
use crate::rules::records::case::{Case, CaseKey, JailSentence, NotEnforced, Outcome, Slash, State};
use crate::rules::records::committee::Committee;
use crate::rules::records::ledger::Split;
use crate::rules::records::pardon::Rounds;
use crate::rules::records::penalty::PenaltyTerms;
use crate::rules::records::tally::{OtherCases, Stage, Tally};
use crate::rules::records::validator::{Bond, Validator};
use crate::rules::version_1::{self, Quirk};
use crate::rules::{Books, Failure};
use crate::types::{Amount, Bps, Digest, Epoch, Name, Offence, Position, Seq, Timestamp, ValidatorId};

/// How long a report stays frozen if the policy has no escrow. No signature proves it, so governance gets time to
/// check.
const REPORT_ESCROW_SECONDS: u64 = 24 * 3600;

/// A request to open a case against a validator, from a proof or from an observer's report.
#[derive(Clone)]
pub(in crate::rules) struct CaseRequest {
    pub hash: Digest,
    pub format: Format,
    pub offence: Offence,
    pub validator_id: ValidatorId,
    pub position: Position,
    /// None for a liveness report, whose duplicates are found by overlapping ranges.
    pub key: Option<CaseKey>,
    pub reporter: Option<Name>,
    pub report: Option<ReportDetails>,
}

#[derive(Clone, Copy)]
pub(in crate::rules) struct ReportDetails {
    /// The journal entry that holds the signed action.
    pub entry: Seq,
    pub from: Position,
    pub active_count: u32,
    /// The rounds in a row that it covers, together with the live reports next to it.
    pub consecutive_rounds: u64,
}

/// The time and epoch of an offence at this position, if its proof arrives now.
///
/// A future position in the present epoch is dated now. One in a later epoch keeps its own time, or else one epoch's
/// cap would cover the offences of many.
pub(super) fn date_offence(books: &mut Books, position: Position) -> Result<(Timestamp, Epoch), Failure> {
    let time = time_of(books, position)?;
    let is_in_later_epoch = books.network().epoch_at(time) > books.epoch() && !books.has_quirk(Quirk::DatesByReceipt);
    let time = if is_in_later_epoch { time } else { time.min(books.now()) };
    Ok((time, books.network().epoch_at(time)))
}

/// The case that `request` would open as the next journal entry.
pub(super) fn evaluate(books: &mut Books, request: &CaseRequest, validator: &Validator) -> Result<Case, Failure> {
    let (offence_time, epoch) = date_offence(books, request.position)?;
    let committee = books.committee(epoch)?;
    let rounds = chargeable_rounds(books, request);
    let evaluation = Evaluation { request, validator, committee: &committee, offence_time, epoch, rounds };
    let outcome = match evaluation.not_enforced(books)? {
        Some(reason) => Outcome::Recorded(reason),
        None => Outcome::Slashed(Box::new(evaluation.slash(books)?)),
    };
    Ok(Case {
        id: books.next_seq(),
        hash: request.hash,
        format: request.format,
        offence: request.offence,
        validator_id: validator.id.clone(),
        position: request.position,
        from_position: request.report.map(|report| report.from),
        epoch,
        offence_time,
        received_at: books.now(),
        reporter: request.reporter.clone(),
        proof_entry: request.report.map_or(books.next_seq(), |report| report.entry),
        aliases: Vec::new(),
        steps: Vec::new(),
        replies: Vec::new(),
        outcome,
    })
}

/// How many of the request's positions are neither pardoned nor before the network's first position.
fn chargeable_rounds(books: &Books, request: &CaseRequest) -> u64 {
    let network = books.network();
    let first = request.report.map_or(request.position, |report| report.from).max(network.first_mark.position);
    let rounds = Rounds::between(first, request.position);
    if books.has_quirk(Quirk::PardonsByLastRound) {
        let is_pardoned = network.pardons.iter().any(|pardon| pardon.covers(&request.validator_id, request.position));
        return if is_pardoned { 0 } else { rounds.count() };
    }
    rounds.without(&network.pardons, &request.validator_id).count()
}

/// Whether a report of this offence is charged for each of its rounds, and not once.
pub(in crate::rules) fn is_charged_by_round(offence: Offence) -> bool {
    matches!(offence, Offence::ShareWithholding | Offence::Downtime)
}

/// The facts about one request that the steps of its evaluation share.
struct Evaluation<'a> {
    request: &'a CaseRequest,
    validator: &'a Validator,
    committee: &'a Committee,
    offence_time: Timestamp,
    epoch: Epoch,
    rounds: u64,
}

impl Evaluation<'_> {
    fn not_enforced(&self, books: &mut Books) -> Result<Option<NotEnforced>, Failure> {
        let validator = self.validator;
        let power = books.power_at(&validator.id, self.request.position)?;
        let liveness_report = self.request.report.filter(|_| !self.request.offence.is_safety());
        let too_soon = self.request.position < books.network().first_mark.position
            || validator.registered_at.is_some_and(|registered| self.offence_time < registered);
        let too_late = match liveness_report {
            None => books.now() > self.offence_time.plus_seconds(books.policy().freshness_seconds),
            Some(_) => self.epoch + 1 < books.epoch(),
        };
        let reasons = [
            (NotEnforced::BeforeRegistration, too_soon),
            (NotEnforced::NotInSet, power == Some(Amount::ZERO)),
            (NotEnforced::Expired, too_late),
            (NotEnforced::Pardoned, self.rounds == 0),
            (NotEnforced::Withdrawn, validator.bond == Bond::Withdrawn),
            (NotEnforced::NotInCommittee, liveness_report.is_some() && !self.committee.has(&validator.id)),
            (
                NotEnforced::LivenessPaused,
                liveness_report.is_some_and(|report| report.active_count < self.committee.quorum()),
            ),
        ];
        Ok(reasons.into_iter().find_map(|(reason, holds)| holds.then_some(reason)))
    }

    fn slash(&self, books: &mut Books) -> Result<Slash, Failure> {
        let offence = self.request.offence;
        let tally = books.tally(self.epoch, &self.validator.id)?;
        let terms = self.terms(books, &tally)?;
        let context = OtherCases {
            in_epoch: tally.counted_at(Stage::Acceptance),
            ever: self.validator.safety.counted_at(Stage::Acceptance),
            others: books.other_offenders(self.epoch, &self.validator.id)?,
        };
        let assessment = assess(&terms, offence, &context);
        let amount = assessment.assessed.min(self.validator.stake);
        let split = self.split(books, amount)?;

        let policy = books.policy();
        let band = policy.offence_policy(offence).band;
        Ok(Slash {
            state: State::Frozen,
            accepted: books.next_seq(),
            terms,
            assessment,
            keep_bps: Bps::WHOLE,
            amount,
            split,
            finalizes_at: self.deadline(books),
            awaits_header: books.network().awaits_header(self.request.position),
            band,
            band_bps: policy.band_bps(band),
            ban_until: band.bans().then(|| books.epoch() + u64::from(policy.ban_epochs)),
            sentence: self.sentence(books).filter(|_| self.calls_for_jail(books, &terms, &tally)),
        })
    }

    fn terms(&self, books: &mut Books, tally: &Tally) -> Result<PenaltyTerms, Failure> {
        let CaseRequest { offence, position, .. } = *self.request;
        let validator = self.validator;
        let schedule = books.policy().schedule;
        let is_flat = offence.is_safety() && schedule == Schedule::Flat;
        let base = if is_flat && self.offence_time > books.now() {
            // The case is dated ahead, so its *B* is read at the deadline.
            Amount::ZERO
        } else if is_flat {
            books.power_at(&validator.id, position)?.unwrap_or(validator.stake)
        } else if books.has_quirk(Quirk::AddsNothingBack) {
            books.holdings_at(validator, self.offence_time)?
        } else {
            let query = BaseQuery { validator, tally, offence, schedule, position, time: self.offence_time };
            query.base(books, Amount::ZERO)?
        };
        let network = books.network();
        let policy = books.policy();
        let is_newcomer = validator.registered_at.is_some_and(|time| self.epoch <= network.epoch_at(time) + 1);
        Ok(PenaltyTerms {
            version: books.rules_version(),
            policy_seq: network.policy_seq,
            base,
            units: if is_charged_by_round(offence) { self.rounds } else { 1 },
            schedule,
            rate: policy.offence_policy(offence).rate_bps,
            maximum: policy.offence_policy(offence).maximum_bps,
            safety_maximum: policy.safety_maximum_bps,
            correlation_max: policy.correlation_max_bps,
            grace: if is_newcomer && !is_flat { policy.grace_bps } else { Bps::WHOLE },
            fault_limit: self.committee.fault_limit(),
        })
    }

    fn deadline(&self, books: &Books) -> Timestamp {
        let is_report = self.request.report.is_some() && !books.has_quirk(Quirk::ReportsMayBeFinalAtOnce);
        let escrow = match books.policy().escrow_seconds {
            0 if is_report => REPORT_ESCROW_SECONDS,
            seconds => seconds,
        };
        let deadline = books.now().max(self.offence_time).plus_seconds(escrow);
        books.network().paused_until.map_or(deadline, |until| until.max(deadline))
    }

    fn split(&self, books: &mut Books, amount: Amount) -> Result<Split, Failure> {
        if books.policy().offence_policy(self.request.offence).proceeds == Proceeds::Burned {
            return Ok(Split { treasury: Bps::ZERO, reporter: Bps::ZERO });
        }
        let earns = match self.request.reporter.as_ref().filter(|name| name.as_str() != self.validator.id.as_str()) {
            Some(name) if books.has_quirk(Quirk::CapsRewards) => version_1::earns(books, name, amount)?,
            name => name.is_some(),
        };
        let policy = books.policy();
        Ok(Split { treasury: policy.treasury_bps, reporter: if earns { policy.reporter_bps } else { Bps::ZERO } })
    }

    /// None for an offence from before the last unjail, so that one incident is one strike however late its proofs are.
    fn sentence(&self, books: &Books) -> Option<JailSentence> {
        let jail = &self.validator.jail;
        let permanent = books.policy().safety_jail_permanent && self.request.offence.is_safety();
        let always_jails = permanent && !books.has_quirk(Quirk::UnjailClearsPermanentJail);
        (always_jails || !jail.was_left_after(self.offence_time)).then(|| JailSentence {
            jailing: jail.in_force().unwrap_or(books.next_seq()),
            permanent,
            at_least_until: Some(self.offence_time).filter(|time| *time > books.now()),
        })
    }

    fn calls_for_jail(&self, books: &Books, terms: &PenaltyTerms, tally: &Tally) -> bool {
        let policy = books.policy();
        let offence = self.request.offence;
        policy.offence_policy(offence).jail
            && match (offence, self.request.report) {
                (Offence::ShareWithholding, Some(report)) => {
                    report.consecutive_rounds >= u64::from(policy.withholding_jail_rounds)
                }
                (Offence::Downtime, _) => {
                    let rounds = tally.counted_at(Stage::Acceptance).units(offence).saturating_add(terms.units);
                    let rate = rounds.saturating_mul(terms.rate.0.into()).min(terms.maximum.0.into());
                    rate >= u64::from(policy.downtime_jail_bps.0)
                }
                _ => true,
            }
    }
}

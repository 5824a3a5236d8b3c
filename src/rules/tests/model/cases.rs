//! How a case opens, and how governance amends it.

use super::penalty::{earlier, part};
use super::{Model, ModelCase, ModelTerm, Stage, millis};
use crate::crypto::PublicKey;
use crate::formats::Format;
use crate::rules::Code;
use crate::types::{Digest, Name, Offence, ValidatorId};

/// What a proof or a report claims, as its generator knows it. The model parses and verifies nothing.
#[derive(Clone, Debug)]
pub struct Claim {
    pub hash: Digest,
    pub validator: ValidatorId,
    pub format: Format,
    pub offence: Offence,
    /// The kind of message, and its slot within the position.
    pub slot: String,
    pub from: u64,
    pub position: u64,
    pub reporter: Option<Name>,
    /// The chain that its statements name.
    pub chain_id: Option<String>,
    /// For each message, its sender, its position and the key that really signed it.
    pub signers: Vec<(ValidatorId, u64, PublicKey)>,
    /// Why the messages prove nothing, if they are honest.
    pub innocent_code: Option<Code>,
    /// How many members of the committee a report saw.
    pub active_count: usize,
}

fn in_force<T>(changes: &[(u64, T)], position: u64) -> &T {
    &changes.iter().rfind(|change| change.0 <= position).unwrap().1
}

impl ModelCase {
    pub fn rests_on_marks(&self) -> bool {
        matches!(self.stage, Stage::Recorded("expired" | "before_registration"))
    }
}

impl Model {
    pub fn chain_id_at(&self, position: u64) -> &str {
        in_force(&self.chain_ids, position).as_str()
    }

    pub fn key_at(&self, id: &ValidatorId, position: u64) -> Option<&PublicKey> {
        self.member(id).map(|member| in_force(&member.keys, position))
    }

    pub fn find(&self, hash: Digest) -> Option<usize> {
        self.cases.iter().position(|case| case.hashes.contains(&hash))
    }

    /// Gives the hash of the case, and whether it is new.
    pub fn submit(&mut self, claim: &Claim) -> Result<(Digest, bool), Code> {
        let known = self.find(claim.hash).map(|index| &self.cases[index]);
        if let Some(known) = known.filter(|known| !known.rests_on_marks()) {
            return Ok((known.hashes[0], false));
        }
        self.verify(claim)?;
        self.judge(claim, true)
    }

    fn verify(&self, claim: &Claim) -> Result<(), Code> {
        if claim.chain_id.as_ref().is_some_and(|named| named != self.chain_id_at(claim.position)) {
            return Err(Code::WrongChain);
        }
        for (index, (signer, position, key)) in claim.signers.iter().enumerate() {
            if self.key_at(signer, *position).ok_or(Code::UnknownValidator)? != key {
                return Err(if index == 0 { Code::SigAInvalid } else { Code::SigBInvalid });
            }
        }
        claim.innocent_code.map_or(Ok(()), Err)?;
        let time = self.time_of(claim.position);
        if claim.offence == Offence::BadAnchor {
            let epoch = self.epoch_at(time.min(self.now));
            let witnessed = |id: &&ValidatorId| **id != claim.validator && claim.signers.iter().any(|it| it.0 == **id);
            if self.committees[epoch as usize].iter().filter(witnessed).count() < self.quorum(epoch) {
                return Err(Code::NoQuorum);
            }
        }
        if time > self.now + millis(self.policy.lead_seconds) { Err(Code::TooEarly) } else { Ok(()) }
    }

    pub(super) fn judge(&mut self, claim: &Claim, is_proof: bool) -> Result<(Digest, bool), Code> {
        let mut case = self.draft(claim);
        let is_same = |old: &ModelCase| {
            (&old.validator, old.format, old.offence, &old.slot, old.position, &old.chain_id)
                == (&case.validator, case.format, case.offence, &case.slot, case.position, &case.chain_id)
        };
        let known = self.cases.iter().position(|old| old.offence.is_safety() && is_same(old));
        if let Some(old) = known.map(|index| &mut self.cases[index]) {
            let mut hashes = old.hashes.clone();
            if !hashes.contains(&claim.hash) && hashes.len() <= 16 {
                hashes.push(claim.hash);
            }
            if !old.rests_on_marks() || case.stage != Stage::Frozen {
                old.hashes = hashes;
                return Ok((old.hashes[0], false));
            }
            case.hashes = hashes;
            case.reporter = old.reporter.clone();
        }
        let arrivals = &self.member(&case.validator).unwrap().arrivals;
        let arrived = arrivals.iter().filter(|time| self.epoch_at(**time) == self.epoch());
        if is_proof
            && case.amount == 0
            && arrived.count() >= self.policy.saturation_cases as usize
            && !self.has_other_effect(&case)
        {
            return Err(Code::Saturated);
        }
        if let Some(index) = known {
            self.cases.remove(index);
            self.finalized.iter_mut().filter(|later| **later > index).for_each(|later| *later -= 1);
        }
        let hash = case.hashes[0];
        self.accept(case);
        Ok((hash, true))
    }

    fn has_other_effect(&self, case: &ModelCase) -> bool {
        let term = self.term(self.member(&case.validator).unwrap());
        let changes_jail = term.is_none() || (self.policy.safety_jail_permanent && term != Some(ModelTerm::Permanent));
        let epoch = self.epoch_of(case);
        let is_counted =
            |other: &ModelCase| other.is_live() && other.offence.is_safety() && self.epoch_of(other) == epoch;
        let raises_k =
            self.committee(epoch).contains(&case.validator) && !self.cases_of(&case.validator).any(is_counted);
        case.is_live() && ((self.jails(case) && changes_jail) || raises_k)
    }

    fn draft(&self, claim: &Claim) -> ModelCase {
        let time = self.time_of(claim.position);
        let offence_time = if self.epoch_at(time) > self.epoch() { time } else { time.min(self.now) };
        let is_report = claim.signers.is_empty();
        let escrow = if is_report && self.policy.escrow_seconds == 0 { 86_400 } else { self.policy.escrow_seconds };
        let escrow_ends = self.now.max(offence_time) + millis(escrow);
        let mut case = ModelCase {
            hashes: vec![claim.hash],
            validator: claim.validator.clone(),
            format: claim.format,
            offence: claim.offence,
            slot: claim.slot.clone(),
            from: claim.from,
            position: claim.position,
            reporter: claim.reporter.clone(),
            offence_time,
            chain_id: (claim.format != Format::Colibri).then(|| self.chain_id_at(claim.position).into()),
            policy_changes: self.policy_changes,
            units: 1,
            earlier: (0, 0),
            received_at: self.now,
            stage: Stage::Frozen,
            terms: self.policy.clone(),
            deadline: self.pauses.iter().copied().fold(escrow_ends, Ord::max),
            base: 0,
            assessed: 0,
            keep_bps: 10_000,
            amount: 0,
            earns: false,
            jailing: None,
        };
        if let Some(reason) = self.not_enforced(&case, claim.active_count) {
            return ModelCase { stage: Stage::Recorded(reason), ..case };
        }
        let member = self.member(&case.validator).unwrap();
        case.units = self.units_left(&case);
        case.earlier = earlier(&self.group(&case, ModelCase::is_live));
        case.base = match (case.is_flat(), case.is_dated_ahead()) {
            (true, true) => 0,
            (true, false) => self.stake(member),
            (false, _) => self.base_at(&case, case.offence_time),
        };
        case.assessed = self.assess(&case, ModelCase::is_live);
        case.amount = case.assessed.min(self.stake(member));
        case
    }

    fn not_enforced(&self, case: &ModelCase, active_count: usize) -> Option<&'static str> {
        let member = self.member(&case.validator).unwrap();
        let epoch = self.epoch_of(case);
        let is_liveness = !case.offence.is_safety();
        let is_stale = self.now - case.offence_time > millis(self.policy.freshness_seconds);
        let reasons = [
            ("before_registration", case.position < self.marks[0].0 || Some(case.offence_time) < member.registered_at),
            ("expired", if is_liveness { epoch + 1 < self.epoch() } else { is_stale }),
            ("pardoned", self.units_left(case) == 0),
            ("withdrawn", member.withdrawal.is_some()),
            ("not_in_committee", is_liveness && !self.committee(epoch).contains(&member.id)),
            ("liveness_paused", is_liveness && active_count < self.quorum(epoch)),
        ];
        reasons.into_iter().find_map(|(reason, holds)| holds.then_some(reason))
    }

    pub(super) fn is_pardoned(&self, id: &ValidatorId, round: u64) -> bool {
        self.pardons.iter().any(|(validators, from, to)| {
            (*from..=*to).contains(&round) && validators.as_ref().is_none_or(|it| it.contains(id))
        })
    }

    /// The rounds or reports that the pardons leave of a case.
    pub(super) fn units_left(&self, case: &ModelCase) -> u128 {
        let rounds = case.from.max(self.marks[0].0)..=case.position;
        let left = rounds.filter(|round| !self.is_pardoned(&case.validator, *round)).count() as u128;
        if matches!(case.offence, Offence::Downtime | Offence::ShareWithholding) { left } else { left.min(1) }
    }

    /// Charges a frozen case for no more than the pardons leave of it.
    pub(super) fn apply_pardons(&mut self, index: usize) {
        let mut case = self.cases[index].clone();
        match self.units_left(&case) {
            0 => self.void(index),
            left if left < case.units => {
                case.units = left;
                case.assessed = case.assessed.min(self.added_by_report(&case, case.earlier));
                let keep_bps = case.keep_bps;
                self.cases[index] = case;
                self.reduce(index, keep_bps);
            }
            _ => {}
        }
    }

    fn accept(&mut self, mut case: ModelCase) {
        self.member_mut(&case.validator).arrivals.push(case.received_at);
        if case.stage != Stage::Frozen {
            return self.cases.push(case);
        }
        case.earns = case.reporter.as_ref().is_some_and(|name| name.as_str() != case.validator.as_str());
        case.jailing = self.jail(&case);
        let reason = format!("band:{}|{}_PROVEN", case.band(), case.offence.as_str().to_uppercase());
        self.with_history(&case, reason, |model| model.cases.push(case.clone()));
        self.advance(self.now);
    }

    pub(super) fn void(&mut self, index: usize) {
        let case = self.cases[index].clone();
        let voided = ModelCase { stage: Stage::Voided, amount: 0, ..case.clone() };
        self.with_history(&case, "voided".into(), |model| model.cases[index] = voided);
    }

    pub(super) fn reduce(&mut self, index: usize, keep_bps: u32) {
        let case = self.cases[index].clone();
        let reduced = ModelCase { keep_bps, amount: part(case.assessed, keep_bps).min(case.amount), ..case.clone() };
        self.with_history(&case, "reduced".into(), |model| model.cases[index] = reduced);
    }

    fn with_history(&mut self, case: &ModelCase, reason: String, change: impl FnOnce(&mut Self)) {
        let score = |model: &Self| i64::from(model.score(model.member(&case.validator).unwrap()));
        let before = score(self);
        change(self);
        if case.band() != "none" {
            let row = (reason, score(self) - before);
            self.member_mut(&case.validator).history.push(row);
        }
    }
}

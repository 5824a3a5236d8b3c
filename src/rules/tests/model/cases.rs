//! How a case opens, and how governance amends it.

use super::penalty::{earlier, part};
use super::{Model, Stage, Suit, Term, millis};
use crate::crypto::PublicKey;
use crate::rules::Code;
use crate::types::{Digest, Format, Name, Offence, ValidatorId};

/// What a proof or a report says, as known to whoever made it up.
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
    pub flaw: Option<Code>,
    /// How many members of the committee a report saw.
    pub active_count: usize,
}

fn in_force<T>(changes: &[(u64, T)], position: u64) -> &T {
    &changes.iter().rfind(|change| change.0 <= position).unwrap().1
}

impl Suit {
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
        self.suits.iter().position(|suit| suit.hashes.contains(&hash))
    }

    /// Gives the hash of the case, and whether it is new.
    pub fn submit(&mut self, claim: &Claim) -> Result<(Digest, bool), Code> {
        let known = self.find(claim.hash).map(|index| &self.suits[index]);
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
        claim.flaw.map_or(Ok(()), Err)?;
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
        let mut suit = self.draft(claim);
        let is_same = |old: &Suit| {
            (&old.validator, old.format, old.offence, &old.slot, old.position, &old.chain_id)
                == (&suit.validator, suit.format, suit.offence, &suit.slot, suit.position, &suit.chain_id)
        };
        let known = self.suits.iter().position(|old| old.offence.is_safety() && is_same(old));
        if let Some(old) = known.map(|index| &mut self.suits[index]) {
            let mut hashes = old.hashes.clone();
            if !hashes.contains(&claim.hash) && hashes.len() <= 16 {
                hashes.push(claim.hash);
            }
            if !old.rests_on_marks() || suit.stage != Stage::Frozen {
                old.hashes = hashes;
                return Ok((old.hashes[0], false));
            }
            (suit.hashes, suit.reporter) = (hashes, old.reporter.clone());
        }
        let arrivals = &self.member(&suit.validator).unwrap().arrivals;
        let arrived = arrivals.iter().filter(|time| self.epoch_at(**time) == self.epoch());
        if is_proof
            && suit.amount == 0
            && arrived.count() >= self.policy.saturation_cases as usize
            && !self.has_other_effect(&suit)
        {
            return Err(Code::Saturated);
        }
        if let Some(index) = known {
            self.suits.remove(index);
            self.finalized.iter_mut().filter(|later| **later > index).for_each(|later| *later -= 1);
        }
        let hash = suit.hashes[0];
        self.accept(suit);
        Ok((hash, true))
    }

    fn has_other_effect(&self, suit: &Suit) -> bool {
        let term = self.term(self.member(&suit.validator).unwrap());
        let is_news = term.is_none() || (self.policy.safety_jail_permanent && term != Some(Term::Permanent));
        let epoch = self.epoch_of(suit);
        let is_counted = |other: &Suit| other.is_live() && other.offence.is_safety() && self.epoch_of(other) == epoch;
        let raises_k =
            self.committee(epoch).contains(&suit.validator) && !self.suits_of(&suit.validator).any(is_counted);
        suit.is_live() && ((self.jails(suit) && is_news) || raises_k)
    }

    fn draft(&self, claim: &Claim) -> Suit {
        let time = self.time_of(claim.position);
        let offence_time = if self.epoch_at(time) > self.epoch() { time } else { time.min(self.now) };
        let is_report = claim.signers.is_empty();
        let escrow = if is_report && self.policy.escrow_seconds == 0 { 86_400 } else { self.policy.escrow_seconds };
        let escrow_ends = self.now.max(offence_time) + millis(escrow);
        let mut suit = Suit {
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
            reforms: self.reforms,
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
        if let Some(reason) = self.not_enforced(&suit, claim.active_count) {
            return Suit { stage: Stage::Recorded(reason), ..suit };
        }
        let member = self.member(&suit.validator).unwrap();
        suit.units = self.units_left(&suit);
        suit.earlier = earlier(&self.group(&suit, Suit::is_live));
        suit.base = match (suit.is_flat(), suit.is_dated_ahead()) {
            (true, true) => 0,
            (true, false) => self.stake(member),
            (false, _) => self.base_at(&suit, suit.offence_time),
        };
        suit.assessed = self.assess(&suit, Suit::is_live);
        suit.amount = suit.assessed.min(self.stake(member));
        suit
    }

    fn not_enforced(&self, suit: &Suit, active_count: usize) -> Option<&'static str> {
        let (member, epoch) = (self.member(&suit.validator).unwrap(), self.epoch_of(suit));
        let is_liveness = !suit.offence.is_safety();
        let is_stale = self.now - suit.offence_time > millis(self.policy.freshness_seconds);
        let reasons = [
            ("before_registration", suit.position < self.marks[0].0 || Some(suit.offence_time) < member.registered_at),
            ("expired", if is_liveness { epoch + 1 < self.epoch() } else { is_stale }),
            ("pardoned", self.units_left(suit) == 0),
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
    pub(super) fn units_left(&self, suit: &Suit) -> u128 {
        let rounds = suit.from.max(self.marks[0].0)..=suit.position;
        let left = rounds.filter(|round| !self.is_pardoned(&suit.validator, *round)).count() as u128;
        if matches!(suit.offence, Offence::Downtime | Offence::ShareWithholding) { left } else { left.min(1) }
    }

    /// Charges a frozen case for no more than the pardons leave of it.
    pub(super) fn excuse(&mut self, index: usize) {
        let mut suit = self.suits[index].clone();
        match self.units_left(&suit) {
            0 => self.void(index),
            left if left < suit.units => {
                suit.units = left;
                suit.assessed = suit.assessed.min(self.added_by_report(&suit, suit.earlier));
                let keep_bps = suit.keep_bps;
                self.suits[index] = suit;
                self.reduce(index, keep_bps);
            }
            _ => {}
        }
    }

    fn accept(&mut self, mut suit: Suit) {
        self.member_mut(&suit.validator).arrivals.push(suit.received_at);
        if suit.stage != Stage::Frozen {
            return self.suits.push(suit);
        }
        suit.earns = suit.reporter.as_ref().is_some_and(|name| name.as_str() != suit.validator.as_str());
        suit.jailing = self.jail(&suit);
        let reason = format!("band:{}|{}_PROVEN", suit.band(), suit.offence.as_str().to_uppercase());
        self.with_history(&suit, reason, |model| model.suits.push(suit.clone()));
        self.advance(self.now);
    }

    pub(super) fn void(&mut self, index: usize) {
        let suit = self.suits[index].clone();
        let voided = Suit { stage: Stage::Voided, amount: 0, ..suit.clone() };
        self.with_history(&suit, "voided".into(), |model| model.suits[index] = voided);
    }

    pub(super) fn reduce(&mut self, index: usize, keep_bps: u32) {
        let suit = self.suits[index].clone();
        let reduced = Suit { keep_bps, amount: part(suit.assessed, keep_bps).min(suit.amount), ..suit.clone() };
        self.with_history(&suit, "reduced".into(), |model| model.suits[index] = reduced);
    }

    fn with_history(&mut self, suit: &Suit, reason: String, change: impl FnOnce(&mut Self)) {
        let score = |model: &Self| i64::from(model.score(model.member(&suit.validator).unwrap()));
        let before = score(self);
        change(self);
        if suit.band() != "none" {
            let row = (reason, score(self) - before);
            self.member_mut(&suit.validator).history.push(row);
        }
    }
}

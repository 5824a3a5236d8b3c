//! How a case opens, and how governance amends it.

use super::penalty::part;
use super::{Model, Stage, Suit, millis};
use crate::crypto::PublicKey;
use crate::rules::Code;
use crate::rules::policy::Proceeds;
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
        if let Some(known) = known.filter(|known| known.stage != Stage::Recorded("expired")) {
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
            (&old.validator, old.format, old.offence, &old.slot, old.position)
                == (&suit.validator, suit.format, suit.offence, &suit.slot, suit.position)
        };
        let known = self.suits.iter().position(|old| old.offence.is_safety() && is_same(old));
        if let Some(old) = known.map(|index| &mut self.suits[index]) {
            let mut hashes = old.hashes.clone();
            if !hashes.contains(&claim.hash) && hashes.len() <= 16 {
                hashes.push(claim.hash);
            }
            if old.stage != Stage::Recorded("expired") || suit.stage != Stage::Frozen {
                old.hashes = hashes;
                return Ok((old.hashes[0], false));
            }
            (suit.hashes, suit.reporter) = (hashes, old.reporter.clone());
        }
        let arrivals = &self.member(&suit.validator).unwrap().arrivals;
        let arrived = arrivals.iter().filter(|time| self.epoch_at(**time) == self.epoch());
        if is_proof && suit.amount == 0 && arrived.count() >= self.policy.saturation_cases as usize {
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

    fn draft(&self, claim: &Claim) -> Suit {
        let escrow_ends = self.now + millis(self.policy.escrow_seconds);
        let mut suit = Suit {
            hashes: vec![claim.hash],
            validator: claim.validator.clone(),
            format: claim.format,
            offence: claim.offence,
            slot: claim.slot.clone(),
            from: claim.from,
            position: claim.position,
            reporter: claim.reporter.clone(),
            offence_time: self.time_of(claim.position).min(self.now),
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
        suit.base = self.holdings_at(member, suit.offence_time);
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
            ("pardoned", self.is_pardoned(suit)),
            ("withdrawn", member.withdrawal.is_some()),
            ("not_in_committee", is_liveness && !self.committees[epoch as usize].contains(&member.id)),
            ("liveness_paused", is_liveness && active_count < self.quorum(epoch)),
        ];
        reasons.into_iter().find_map(|(reason, holds)| holds.then_some(reason))
    }

    pub(super) fn is_pardoned(&self, suit: &Suit) -> bool {
        self.pardons.iter().any(|(validators, from, to)| {
            (*from..=*to).contains(&suit.position) && validators.as_ref().is_none_or(|it| it.contains(&suit.validator))
        })
    }

    fn accept(&mut self, mut suit: Suit) {
        self.member_mut(&suit.validator).arrivals.push(suit.received_at);
        if suit.stage != Stage::Frozen {
            return self.suits.push(suit);
        }
        let is_rewarded = |old: &&Suit| old.earns && old.reporter == suit.reporter;
        let rewarded = self.suits.iter().filter(is_rewarded).filter(|it| self.epoch_at(it.received_at) == self.epoch());
        let limit = self.policy.reports_per_epoch as usize;
        suit.earns = suit.reporter.as_ref().is_some_and(|name| name.as_str() != suit.validator.as_str())
            && self.policy.offences[&suit.offence].proceeds == Proceeds::Shared
            && suit.amount > 0
            && (limit == 0 || rewarded.count() < limit);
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

//! Keeps the first message of each signer and slot, and compares every later one with it.

use std::collections::{BTreeMap, HashMap};
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::{Message, Proof, Refusal, Registry, SecondMessage, classify, exceeds_slot_limit};
use crate::formats::{Fault, VerifiedMessage, verify_messages};
use crate::types::{Digest, Offence, Position, ValidatorId};

/// What a verified message turned out to be.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Observation {
    /// The first of its signer and slot. It is kept.
    First,
    /// Nothing new: the same value again, or another value in a slot where that is no offence.
    Repeated,
    /// Another value than the first. The first stays in the slot.
    Conflict(Conflict),
}

/// Two values that one validator signed in one slot.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Conflict {
    /// The offender.
    pub validator: ValidatorId,
    /// The offence that signing both is.
    pub offence: Offence,
    /// The two messages as a proof, which has been verified.
    pub proof: Proof,
}

/// Finds conflicts in a stream of signed messages.
///
/// A signer also picks its positions, so memory is only bounded once [`set_window`](Self::set_window) bounds those.
#[derive(Debug)]
pub struct Detector {
    registry: Arc<Registry>,
    window: RangeInclusive<Position>,
    seen: BTreeMap<Position, HashMap<ValidatorId, Vec<VerifiedMessage>>>,
}

impl Detector {
    /// A detector that has seen nothing, and watches every position.
    pub fn new(registry: impl Into<Arc<Registry>>) -> Self {
        Self { registry: registry.into(), window: Position(0)..=Position(u64::MAX), seen: BTreeMap::new() }
    }

    /// Verifies a message and compares it with the first of its signer and slot.
    pub fn observe(&mut self, message: impl Into<Message>) -> Result<Observation, Refusal> {
        let verified = message.into().verify(&self.registry)?;
        self.record(verified)
    }

    /// [`observe`](Self::observe) for each message in turn, with the CometBFT signatures checked as one batch.
    pub fn observe_all(&mut self, messages: Vec<Message>) -> Vec<Result<Observation, Refusal>> {
        verify_messages(messages, &self.registry).into_iter().map(|verified| self.record(verified?)).collect()
    }

    fn record(&mut self, message: VerifiedMessage) -> Result<Observation, Refusal> {
        let signer = message.signer().clone();
        let position = message.position();
        if !self.window.contains(&position) {
            return Err(Refusal::OutsideWindow(position));
        }
        let slots = self.seen.entry(position).or_default().entry(signer.clone()).or_default();
        let Some(first) = slots.iter().find(|first| first.slot() == message.slot()) else {
            if exceeds_slot_limit(&message, slots.len()) {
                return Err(Refusal::Saturated { signer, position });
            }
            slots.push(message);
            return Ok(Observation::First);
        };
        Ok(match classify(first.value(), &message) {
            SecondMessage::Conflict(_) => Observation::Conflict(conflict(first, message, &self.registry)?),
            SecondMessage::Repeat | SecondMessage::Harmless => Observation::Repeated,
        })
    }

    /// Forgets the shares of one consensus instance.
    pub fn clear_instance(&mut self, position: Position, consensus_id: Digest) {
        self.retain(position, |message| message.message().consensus_id() != Some(consensus_id));
    }

    /// Forgets every message of one round or height.
    pub fn clear_position(&mut self, position: Position) {
        self.seen.remove(&position);
    }

    /// Watches only these positions from now on, and forgets the others.
    pub fn set_window(&mut self, window: RangeInclusive<Position>) {
        self.seen.retain(|position, _| window.contains(position));
        self.window = window;
    }

    /// Takes a new set of validators and keys. A kept message that no longer verifies gives up its slot.
    pub fn set_registry(&mut self, registry: impl Into<Arc<Registry>>) {
        let registry = registry.into();
        for position in self.seen.keys().copied().collect::<Vec<_>>() {
            self.retain(position, |kept| {
                kept.message().clone().verify(&registry).is_ok_and(|again| again.signer() == kept.signer())
            });
        }
        self.registry = registry;
    }

    /// How many slots are taken.
    pub fn slots(&self) -> usize {
        self.seen.values().flat_map(HashMap::values).map(Vec::len).sum()
    }

    fn retain(&mut self, position: Position, keep: impl Fn(&VerifiedMessage) -> bool) {
        let Some(signers) = self.seen.get_mut(&position) else { return };
        signers.retain(|_, slots| {
            slots.retain(&keep);
            !slots.is_empty()
        });
        if signers.is_empty() {
            self.seen.remove(&position);
        }
    }
}

/// The proof goes through the portal's own verifier, so that there is one definition of an offence.
fn conflict(first: &VerifiedMessage, second: VerifiedMessage, registry: &Registry) -> Result<Conflict, Fault> {
    let proof = Proof::of_conflict(first.message().clone(), second.into_message())?;
    let evidence = proof.verify(registry)?;
    let proof = proof.as_signed(registry)?.unwrap_or(proof);
    Ok(Conflict { validator: evidence.validator().clone(), offence: evidence.offence(), proof })
}

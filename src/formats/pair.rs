//! When two signed messages conflict: the same rule for every format.

use std::borrow::Cow;

use super::registry::Signer;
use super::{Fault, FaultCode, Registry};
use crate::crypto::PublicKey;
use crate::types::{Digest, Offence, Position, ValidatorId};

/// What a format says about one of its messages.
///
/// Position, slot and value must come from signed bytes alone, or anybody could make a conflict of honest messages.
pub(super) trait Signed {
    fn position(&self) -> Position;

    /// The kind of message, and its slot within the position. Cases are stored under this text, so it never changes.
    fn slot(&self) -> Cow<'static, str>;

    /// Equal for two messages of one slot exactly when they say the same.
    fn value(&self) -> Digest;

    /// The validator that the message claims to be from.
    fn sender<'r>(&self, registry: &'r Registry) -> Result<&'r Signer, Fault>;

    fn verifies(&self, key: &PublicKey, chain_id: &str) -> bool;

    /// Whether `signer` signed this, with the key and for the chain of its position.
    fn is_signed_by(&self, signer: &Signer, registry: &Registry) -> bool {
        self.verifies(signer.key(self.position()), registry.chain_id(self.position()))
    }
}

/// What a format's own checks have established.
#[derive(Clone, Debug)]
pub(super) struct Finding {
    pub offence: Offence,
    pub validator: ValidatorId,
    pub position: Position,
    pub slot: Cow<'static, str>,
    pub witnesses: Vec<ValidatorId>,
}

impl Finding {
    pub fn new(offence: Offence, accused: &Signer, message: &impl Signed) -> Self {
        let (position, slot) = (message.position(), message.slot());
        Self { offence, validator: accused.id.clone(), position, slot, witnesses: Vec::new() }
    }
}

/// Two messages, each with the name of its field in the proof.
pub(super) struct Pair<'a, M>(pub [(&'static str, &'a M); 2]);

impl<M: Signed> Pair<'_, M> {
    /// Checks that `accused` signed both messages and that they conflict.
    pub fn convict(&self, accused: &Signer, registry: &Registry) -> Result<(), Fault> {
        self.check(
            |message| message.is_signed_by(accused, registry),
            |message| message.sender(registry).is_ok_and(|sender| sender.id == accused.id),
        )
    }

    /// The checks of a pair in their fixed order; the first that fails is the answer.
    pub fn check(&self, is_signed: impl Fn(&M) -> bool, names_accused: impl Fn(&M) -> bool) -> Result<(), Fault> {
        let [(name_a, a), (name_b, b)] = self.0;
        if !is_signed(a) {
            return Err(forged(FaultCode::SigAInvalid, name_a));
        }
        if !is_signed(b) {
            return Err(forged(FaultCode::SigBInvalid, name_b));
        }
        if a.value() == b.value() {
            let detail = format!("{name_a} and {name_b} are for the same value; a proof needs two different ones");
            return Err(Fault::new(FaultCode::SameTuple, detail));
        }
        if a.position() != b.position() || a.slot() != b.slot() {
            let [at_a, at_b] = [a, b].map(|message| format!("{} at position {}", message.slot(), message.position()));
            let detail = format!("{name_a} is {at_a} and {name_b} is {at_b}; only messages of one slot conflict");
            return Err(Fault::new(FaultCode::DifferentRoundOrLevel, detail));
        }
        match self.0.iter().find(|(_, message)| !names_accused(message)) {
            Some((name, _)) => {
                let detail = format!("{name} names another sender than the accused; both must be the accused's own");
                Err(Fault::new(FaultCode::SenderMismatch, detail))
            }
            None => Ok(()),
        }
    }
}

/// The fault for a signature that fails on the message called `name`.
pub(super) fn forged(code: FaultCode, name: &str) -> Fault {
    let detail = format!(
        "the signature of {name} does not verify with the validator's key for that position; \
         send the message exactly as it was signed, and check that it is from this network"
    );
    Fault::new(code, detail)
}

//! Verifying that two signed messages conflict. Every format uses these checks.

use super::{Fault, FaultCode, FormatMessage, Keyring, Signer};

/// Two messages, each with the name of its field in the proof.
pub(crate) struct Pair<'a, M>(pub [(&'static str, &'a M); 2]);

impl<M: FormatMessage> Pair<'_, M> {
    /// Checks that `accused` signed both messages and that they conflict.
    pub fn verify(&self, accused: &Signer, keyring: &Keyring) -> Result<(), Fault> {
        self.check(
            |message| message.is_signed_by(accused, keyring),
            |message| message.sender(keyring).is_ok_and(|sender| sender.id == accused.id),
        )
    }

    /// The checks of a pair in their fixed order; the first that fails is the answer.
    pub fn check(&self, is_signed: impl Fn(&M) -> bool, names_accused: impl Fn(&M) -> bool) -> Result<(), Fault> {
        let [(name_a, a), (name_b, b)] = self.0;
        if !is_signed(a) {
            return Err(bad_signature(FaultCode::SigAInvalid, name_a));
        }
        if !is_signed(b) {
            return Err(bad_signature(FaultCode::SigBInvalid, name_b));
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
pub(crate) fn bad_signature(code: FaultCode, name: &str) -> Fault {
    let detail = format!(
        "the signature of {name} does not verify with the validator's key for that position; \
         send the message exactly as it was signed, and check that it is from this network"
    );
    Fault::new(code, detail)
}

//! Signatures as CometBFT checks them: Ed25519 by the ZIP-215 rule, the only one under which a batch and a single
//! check always agree, and ECDSA with a low `s`.

use ed25519_zebra::{Signature, VerificationKey, VerificationKeyBytes, batch};

use super::PublicKey;

/// A claim that `key` signed `message`.
pub(crate) struct Claim<'a> {
    pub key: &'a PublicKey,
    pub message: Vec<u8>,
    pub signature: &'a [u8],
}

impl Claim<'_> {
    pub fn holds(&self) -> bool {
        match self.parts() {
            Some((key, signature)) => key.verify(&signature, &self.message).is_ok(),
            None => self.key.verify_low_s(&self.message, self.signature),
        }
    }

    fn parts(&self) -> Option<(&VerificationKey, Signature)> {
        Some((self.key.zip215()?, Signature::from_slice(self.signature).ok()?))
    }
}

/// Whether each claim holds: the verdicts of [`Claim::holds`], sooner when none is forged.
pub(crate) fn verify_batch(claims: &[Claim<'_>]) -> Vec<bool> {
    let mut batch = batch::Verifier::new();
    let mut queue = |claim: &Claim<'_>| {
        let Some((key, signature)) = claim.parts() else { return claim.holds() };
        batch.queue((VerificationKeyBytes::from(*key), signature, &claim.message));
        true
    };
    // A batch of one is slower than a single check.
    if claims.len() > 1 {
        let verdicts = claims.iter().map(&mut queue).collect();
        if batch.verify(rand::rng()).is_ok() {
            return verdicts;
        }
    }
    claims.iter().map(Claim::holds).collect()
}

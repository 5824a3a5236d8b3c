//! Signatures as CometBFT checks them: Ed25519 by the ZIP-215 rule, the only one under which a batch and a single
//! check always agree, and ECDSA with a low `s`.

use std::sync::atomic::{AtomicUsize, Ordering};

use ed25519_zebra::{Signature, VerificationKey, VerificationKeyBytes, batch};

use super::PublicKey;

/// A batch of this size costs a little more for each claim than a large one, and much less to redo if it fails.
const SMALL_BATCH: usize = 32;

/// After a forged claim, the next 8,192 are checked in small batches. If forgeries are rarer than that, redoing a
/// large batch for each adds little to the average cost.
const CAUTIOUS_CLAIMS: usize = 8192;

/// A claim that `key` signed `message`.
pub(crate) struct SignatureClaim<'a> {
    pub key: &'a PublicKey,
    pub message: Vec<u8>,
    pub signature: &'a [u8],
}

impl SignatureClaim<'_> {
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

/// Whether each claim holds: the same answers as [`SignatureClaim::holds`], but faster when few are forged.
pub(crate) fn verify_batch(claims: &[SignatureClaim<'_>]) -> Vec<bool> {
    static VERIFIER: BatchVerifier = BatchVerifier::new();
    VERIFIER.verify(claims)
}

/// Chooses the size of its batches by whether it has lately met a forgery. No verdict depends on that.
pub(super) struct BatchVerifier {
    cautious_claims_left: AtomicUsize,
}

impl BatchVerifier {
    pub const fn new() -> Self {
        Self { cautious_claims_left: AtomicUsize::new(0) }
    }

    pub fn is_cautious(&self) -> bool {
        self.cautious_claims_left.load(Ordering::Relaxed) > 0
    }

    pub fn verify(&self, claims: &[SignatureClaim<'_>]) -> Vec<bool> {
        if claims.len() > SMALL_BATCH
            && !self.is_cautious()
            && let Some(verdicts) = verify_together(claims)
        {
            return verdicts;
        }
        claims.chunks(SMALL_BATCH).flat_map(|batch| self.verify_small(batch)).collect()
    }

    fn verify_small(&self, claims: &[SignatureClaim<'_>]) -> Vec<bool> {
        // A batch of one is slower than a single check.
        if let [claim] = claims {
            return vec![claim.holds()];
        }
        let verdicts = verify_together(claims);
        // Threads may overwrite each other's count, which only shifts the moment when batches grow again.
        let left = self.cautious_claims_left.load(Ordering::Relaxed).saturating_sub(claims.len());
        self.cautious_claims_left.store(if verdicts.is_some() { left } else { CAUTIOUS_CLAIMS }, Ordering::Relaxed);
        verdicts.unwrap_or_else(|| claims.iter().map(SignatureClaim::holds).collect())
    }
}

/// The verdicts, unless some Ed25519 signature among the claims is forged.
fn verify_together(claims: &[SignatureClaim<'_>]) -> Option<Vec<bool>> {
    let mut batch = batch::Verifier::new();
    for claim in claims {
        if let Some((key, signature)) = claim.parts() {
            batch.queue((VerificationKeyBytes::from(*key), signature, &claim.message));
        }
    }
    batch.verify(rand::rng()).ok()?;
    Some(claims.iter().map(|claim| claim.parts().is_some() || claim.holds()).collect())
}

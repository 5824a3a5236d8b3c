//! Decryption shares on ristretto255, each with a Chaum-Pedersen proof that it was made with the right secret.

use std::fmt;

use curve25519_dalek::ristretto::CompressedRistretto;
use curve25519_dalek::traits::VartimeMultiscalarMul as _;
use curve25519_dalek::{RistrettoPoint, Scalar};
use sha2::{Digest as _, Sha512};

use crate::crypto::Malformed;

const CHALLENGE_DOMAIN: &[u8] = b"slashgate-decryption-share-v1\n";
const NONCE_DOMAIN: &[u8] = b"slashgate-decryption-nonce-v1\n";

/// A validator's share of one decryption. With its secret `x` and the base point `G`:
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DecryptionShare {
    /// `K = xG`.
    pub share_key: [u8; 32],
    /// `U`, the ephemeral point of the ElGamal ciphertext.
    pub ciphertext: [u8; 32],
    /// `D = xU`.
    pub share: [u8; 32],
    /// The challenge `c` and the response `s`, 32 little-endian bytes each.
    pub proof: Vec<u8>,
}

impl DecryptionShare {
    /// Whether the proof shows that one secret is behind both `share_key` and `share`.
    ///
    /// It reads these four fields and nothing else. A statement signs them all, so nothing that another party
    /// controls, a new key ceremony included, can make an honest share fail.
    pub fn is_correct(&self) -> bool {
        let check = || {
            let ([c, s], []) = self.proof.as_chunks() else { return None };
            let [c, s] = [c, s].map(|bytes| Scalar::from_canonical_bytes(*bytes).into_option());
            let c = c?;
            let s = s?;
            let a = RistrettoPoint::vartime_double_scalar_mul_basepoint(&-c, &point(self.share_key)?, &s);
            let b = RistrettoPoint::vartime_multiscalar_mul([s, -c], [point(self.ciphertext)?, point(self.share)?]);
            Some(self.challenge(a, b) == c)
        };
        check().unwrap_or(false)
    }

    fn challenge(&self, a: RistrettoPoint, b: RistrettoPoint) -> Scalar {
        let a = a.compress().0;
        let b = b.compress().0;
        hash_to_scalar(&[CHALLENGE_DOMAIN, &self.share_key, &self.ciphertext, &self.share, &a, &b])
    }
}

/// A validator's secret share of a threshold key. `Debug` hides it.
#[derive(Clone)]
pub struct ShareSecret(Scalar);

impl ShareSecret {
    /// The secret with this little-endian scalar, reduced by the group's order.
    pub fn from_bytes(scalar: [u8; 32]) -> Self {
        Self(Scalar::from_bytes_mod_order(scalar))
    }

    /// The public point of this secret.
    pub fn share_key(&self) -> [u8; 32] {
        RistrettoPoint::mul_base(&self.0).compress().0
    }

    /// The honest share of the ciphertext with this ephemeral point. Bytes that are no point have none.
    pub fn decrypt(&self, ciphertext: [u8; 32]) -> Result<DecryptionShare, Malformed> {
        let u = point(ciphertext).ok_or_else(|| {
            Malformed::new("expected a ristretto255 point; sign no share for it").within("ciphertext")
        })?;
        let share = (self.0 * u).compress().0;
        let mut share = DecryptionShare { share_key: self.share_key(), ciphertext, share, proof: Vec::new() };
        // Using one nonce with two challenges would leak the secret. Both derive from the secret and the ciphertext
        // alone, so that cannot happen.
        let nonce = hash_to_scalar(&[NONCE_DOMAIN, self.0.as_bytes(), &ciphertext]);
        let c = share.challenge(RistrettoPoint::mul_base(&nonce), nonce * u);
        share.proof = [c.to_bytes(), (nonce + c * self.0).to_bytes()].concat();
        Ok(share)
    }
}

impl fmt::Debug for ShareSecret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ShareSecret(of {})", const_hex::encode(self.share_key()))
    }
}

fn point(bytes: [u8; 32]) -> Option<RistrettoPoint> {
    CompressedRistretto(bytes).decompress()
}

fn hash_to_scalar(parts: &[&[u8]]) -> Scalar {
    Scalar::from_hash(parts.iter().fold(Sha512::new(), Sha512::chain_update))
}

//! The keys that sign.

use std::fmt;
use std::str::FromStr;

use ed25519_dalek::Signer as _;

use super::{PublicKey, from_hex};
use crate::types::InvalidValue;

/// An Ed25519 or secp256k1 signing key, written `ed25519-secret:<hex>` or `secp256k1-secret:<hex>`.
///
/// It has no `Display`, and `Debug` shows only its public half: [`reveal`](Self::reveal) is the one way to print it.
#[derive(Clone)]
pub struct SecretKey {
    secret: Secret,
    public: PublicKey,
}

#[derive(Clone)]
enum Secret {
    Ed25519(Box<ed25519_dalek::SigningKey>),
    Secp256k1(k256::ecdsa::SigningKey),
}

impl SecretKey {
    /// The Ed25519 key with this seed.
    pub fn ed25519(seed: [u8; 32]) -> Self {
        let key = ed25519_dalek::SigningKey::from_bytes(&seed);
        Self { public: PublicKey::from_dalek(key.verifying_key()), secret: Secret::Ed25519(Box::new(key)) }
    }

    /// The secp256k1 key with this big-endian scalar, which must be above 0 and below the group's order.
    pub fn secp256k1(scalar: [u8; 32]) -> Result<Self, InvalidValue> {
        let key = k256::ecdsa::SigningKey::from_slice(&scalar)
            .map_err(|_| InvalidValue("expected a secp256k1 secret above 0 and below the group's order".into()))?;
        Ok(Self { public: PublicKey::from_k256(*key.verifying_key()), secret: Secret::Secp256k1(key) })
    }

    /// A new random Ed25519 key.
    pub fn generate_ed25519() -> Self {
        Self::ed25519(rand::random())
    }

    /// A new random secp256k1 key.
    pub fn generate_secp256k1() -> Self {
        loop {
            if let Ok(key) = Self::secp256k1(rand::random()) {
                return key;
            }
        }
    }

    /// The key that checks this one's signatures.
    pub fn public(&self) -> PublicKey {
        self.public.clone()
    }

    /// Signs `message`, deterministically. An ECDSA signature is over its SHA-256, and is `r` then `s`.
    pub fn sign(&self, message: &[u8]) -> [u8; 64] {
        match &self.secret {
            Secret::Ed25519(key) => key.sign(message).to_bytes(),
            Secret::Secp256k1(key) => {
                let signature: k256::ecdsa::Signature = key.sign(message);
                signature.to_bytes().into()
            }
        }
    }

    /// The secret as text, which `parse` reads back.
    pub fn reveal(&self) -> String {
        match &self.secret {
            Secret::Ed25519(key) => format!("ed25519-secret:{}", const_hex::encode(key.to_bytes())),
            Secret::Secp256k1(key) => format!("secp256k1-secret:{}", const_hex::encode(key.to_bytes())),
        }
    }
}

impl FromStr for SecretKey {
    type Err = InvalidValue;

    /// White space around the key is ignored, since it usually comes from a file. An error never repeats the text.
    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        let parts = text.trim().split_once(':');
        match parts.and_then(|(scheme, digits)| Some((scheme, from_hex(digits)?.try_into().ok()?))) {
            Some(("ed25519-secret", seed)) => Ok(Self::ed25519(seed)),
            Some(("secp256k1-secret", scalar)) => Self::secp256k1(scalar),
            _ => Err(InvalidValue(
                "expected a secret key: ed25519-secret: or secp256k1-secret: and then 64 hex digits".into(),
            )),
        }
    }
}

impl fmt::Debug for SecretKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SecretKey(of {})", self.public)
    }
}

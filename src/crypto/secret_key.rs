//! The keys that sign.

use std::fmt;
use std::str::FromStr;

use ed25519_dalek::Signer as _;

use super::{Json, PublicKey, from_base64, from_hex};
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

    /// Also reads a CometBFT node's `priv_validator_key.json`. White space around the key is ignored, since it usually
    /// comes from a file. An error never repeats the text.
    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        if text.trim_start().starts_with('{') {
            return node_key(text).map_err(|problem| {
                InvalidValue(format!("expected a secret key, or a node's priv_validator_key.json, but {problem}"))
            });
        }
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

/// The key in a node's key file: `priv_key.value` is a secp256k1 scalar, or an Ed25519 seed and then its public key.
fn node_key(text: &str) -> Result<SecretKey, &'static str> {
    let file = Json::parse(text).map_err(|_| "this is not valid JSON")?;
    let field = |name| file.get("priv_key").and_then(|key| key.get(name)).and_then(Json::as_str);
    let (kind, value) = field("type").zip(field("value")).ok_or("this JSON has no priv_key with a type and a value")?;
    let bytes = from_base64(value).ok_or("priv_key.value is not base64")?;
    let (secret, public) = bytes.split_first_chunk::<32>().ok_or("priv_key.value is too short")?;
    let key = match kind {
        "tendermint/PrivKeyEd25519" => Some(SecretKey::ed25519(*secret)).filter(|key| key.public.bytes() == public),
        "tendermint/PrivKeySecp256k1" => SecretKey::secp256k1(*secret).ok().filter(|_| public.is_empty()),
        _ => return Err("priv_key.type is neither Ed25519 nor secp256k1"),
    };
    key.ok_or("priv_key.value is damaged, or is not a key of its type")
}

impl fmt::Debug for SecretKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SecretKey(of {})", self.public)
    }
}

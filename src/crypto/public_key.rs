//! The keys that signatures are checked against.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;
use std::sync::{Arc, OnceLock};

use ed25519_dalek::Verifier as _;

use super::from_hex_or_base64;
use crate::types::{InvalidValue, excerpt, text_form};

/// An Ed25519 or secp256k1 public key, written `ed25519:<hex>` or `secp256k1:<hex>`. Base64 is read too.
///
/// Each key has one encoding, so two keys are equal exactly when their texts are. Cloning is cheap.
#[derive(Clone)]
pub struct PublicKey(Arc<Key>);

struct Key {
    bytes: Box<[u8]>,
    /// Made at the first verification, since it takes time and ten times the memory. None if the bytes are no key.
    point: OnceLock<Option<Box<Point>>>,
}

/// The decompressed point, in the form that each verifier wants.
#[expect(clippy::large_enum_variant, reason = "it is boxed as a whole")]
enum Point {
    Ed25519(ed25519_dalek::VerifyingKey, ed25519_zebra::VerificationKey),
    Secp256k1(k256::ecdsa::VerifyingKey),
}

impl Point {
    fn decompress(bytes: &[u8]) -> Option<Self> {
        Some(match <[u8; 32]>::try_from(bytes) {
            Ok(bytes) => Self::Ed25519(ed25519_dalek::VerifyingKey::from_bytes(&bytes).ok()?, bytes.try_into().ok()?),
            Err(_) => Self::Secp256k1(k256::ecdsa::VerifyingKey::from_sec1_bytes(bytes).ok()?),
        })
    }
}

impl PublicKey {
    fn unchecked(bytes: &[u8]) -> Self {
        Self(Arc::new(Key { bytes: bytes.into(), point: OnceLock::new() }))
    }

    pub(super) fn from_dalek(key: ed25519_dalek::VerifyingKey) -> Self {
        Self::unchecked(key.as_bytes())
    }

    pub(super) fn from_k256(key: k256::ecdsa::VerifyingKey) -> Self {
        Self::unchecked(key.to_sec1_point(true).as_bytes())
    }

    /// Reads back a key that was checked before it was stored, without checking it again.
    pub(crate) fn stored(text: &str) -> Result<Self, InvalidValue> {
        let bytes = text.split_once(':').and_then(|(_, hex)| const_hex::decode(hex).ok());
        let bytes = bytes.filter(|bytes| matches!(bytes.len(), 32 | 33));
        bytes.map(|bytes| Self::unchecked(&bytes)).ok_or_else(|| InvalidValue::expected("a stored key", text))
    }

    fn point(&self) -> Option<&Point> {
        self.0.point.get_or_init(|| Point::decompress(self.bytes()).map(Box::new)).as_deref()
    }

    /// The Ed25519 key with these bytes, unless it is weak or no key at all.
    pub(crate) fn from_ed25519_bytes(bytes: &[u8]) -> Option<Self> {
        ed25519(bytes).ok()
    }

    /// The secp256k1 key with these compressed bytes, if they are one.
    pub(crate) fn from_secp256k1_bytes(bytes: &[u8]) -> Option<Self> {
        secp256k1(bytes).ok()
    }

    /// Whether this is an Ed25519 key.
    pub fn is_ed25519(&self) -> bool {
        self.ed25519_bytes().is_some()
    }

    /// The 32 bytes of an Ed25519 key.
    pub fn ed25519_bytes(&self) -> Option<[u8; 32]> {
        self.bytes().try_into().ok()
    }

    /// Checks a signature: Ed25519 by the cofactorless rule of RFC 8032, or ECDSA over SHA-256 with either `s`.
    pub fn verify(&self, message: &[u8], signature: &[u8]) -> bool {
        match self.point() {
            None => false,
            Some(Point::Ed25519(key, _)) => ed25519_dalek::Signature::from_slice(signature)
                .is_ok_and(|signature| key.verify(message, &signature).is_ok()),
            Some(Point::Secp256k1(key)) => k256::ecdsa::Signature::from_slice(signature)
                .is_ok_and(|signature| key.verify(message, &signature.normalize_s()).is_ok()),
        }
    }

    /// Checks an Ed25519 signature, and refuses one whose `R` has small order. False for any other kind of key.
    pub fn verify_strict(&self, message: &[u8], signature: &[u8]) -> bool {
        let Some(Point::Ed25519(key, _)) = self.point() else { return false };
        ed25519_dalek::Signature::from_slice(signature)
            .is_ok_and(|signature| key.verify_strict(message, &signature).is_ok())
    }

    /// Checks an ECDSA signature, and refuses one with a high `s`. False for any other kind of key.
    pub(super) fn verify_low_s(&self, message: &[u8], signature: &[u8]) -> bool {
        let Some(Point::Secp256k1(key)) = self.point() else { return false };
        k256::ecdsa::Signature::from_slice(signature)
            .is_ok_and(|signature| signature == signature.normalize_s() && key.verify(message, &signature).is_ok())
    }

    pub(super) fn zip215(&self) -> Option<&ed25519_zebra::VerificationKey> {
        match self.point()? {
            Point::Ed25519(_, key) => Some(key),
            Point::Secp256k1(..) => None,
        }
    }

    /// The two schemes' encodings differ in length, so these bytes alone identify the key.
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.0.bytes
    }
}

fn ed25519(bytes: &[u8]) -> Result<PublicKey, &'static str> {
    let bytes: [u8; 32] = bytes.try_into().map_err(|_| "an Ed25519 key of 32 bytes, in hex or base64")?;
    let key = ed25519_dalek::VerifyingKey::from_bytes(&bytes).map_err(|_| "an Ed25519 key that lies on the curve")?;
    if key.is_weak() {
        return Err("an Ed25519 key that is not weak (anybody can sign for a point of small order)");
    }
    if key.to_edwards().compress().0 != bytes {
        return Err("an Ed25519 key in its canonical encoding");
    }
    Ok(PublicKey::from_dalek(key))
}

fn secp256k1(bytes: &[u8]) -> Result<PublicKey, &'static str> {
    if bytes.len() != 33 || !matches!(bytes[0], 2 | 3) {
        return Err("a compressed secp256k1 key of 33 bytes, the first 02 or 03, in hex or base64");
    }
    let key = k256::ecdsa::VerifyingKey::from_sec1_bytes(bytes);
    key.map(PublicKey::from_k256).map_err(|_| "a secp256k1 key that lies on the curve")
}

impl FromStr for PublicKey {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        if text.contains("-secret:") || text.contains("PrivKey") {
            return Err(InvalidValue("expected a public key, found a secret one; give its public half".into()));
        }
        let decode = |key, length| from_hex_or_base64(key, length).unwrap_or_default();
        match text.split_once(':') {
            Some(("ed25519", key)) => ed25519(&decode(key, 32)),
            Some(("secp256k1", key)) => secp256k1(&decode(key, 33)),
            _ => Err("a key written ed25519:<hex or base64> or secp256k1:<hex or base64>"),
        }
        .map_err(|expected| InvalidValue(format!("expected {expected}, found {}", describe(text))))
    }
}

/// Text that is no public key may be a secret one, so only text too short for that is quoted.
fn describe(text: &str) -> String {
    match text.chars().count() {
        ..=24 => excerpt(text),
        length => format!("other text of {length} characters (not shown, in case it is a secret)"),
    }
}

impl fmt::Display for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scheme = if self.is_ed25519() { "ed25519" } else { "secp256k1" };
        write!(f, "{scheme}:{}", const_hex::encode(self.bytes()))
    }
}

impl fmt::Debug for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl PartialEq for PublicKey {
    fn eq(&self, other: &Self) -> bool {
        self.bytes() == other.bytes()
    }
}

impl Eq for PublicKey {}

impl Hash for PublicKey {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.bytes().hash(state);
    }
}

text_form!(
    PublicKey,
    "A public key: its scheme, a colon, and its bytes in hex. Requests may give base64.",
    "^(ed25519|secp256k1):[0-9A-Za-z+/_=-]+$",
    "ed25519:d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a"
);

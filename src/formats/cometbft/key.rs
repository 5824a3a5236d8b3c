//! Consensus keys of every kind, and their addresses.

use std::fmt;
use std::str::FromStr;
use std::sync::{Arc, OnceLock};

use ripemd::{Digest as _, Ripemd160};

use super::merkle::single_field;
use super::spelling::{either, required};
use crate::crypto::{Json, Malformed, PublicKey, from_base64, to_base64};
use crate::formats::common::field;
use crate::types::{Digest, InvalidValue, keywords, text_form};

/// The address by which votes name a key. For Ed25519 it is the first 20 bytes of the key's SHA-256, and for secp256k1
/// the RIPEMD-160 of that hash. Every [`PublicKey`] has one.
pub fn address(key: &PublicKey) -> Option<[u8; 20]> {
    Some(KeyKind::of(key).address(key.bytes()))
}

keywords! {
    /// The signature scheme of a consensus key. The portal verifies only the first two.
    pub(crate) enum KeyKind {
        Ed25519 = "ed25519",
        Secp256k1 = "secp256k1",
        Bls12381 = "bls12381",
        MlDsa65 = "mldsa65",
        Secp256k1Eth = "secp256k1eth",
        Unknown = "unknown",
    }
}

impl KeyKind {
    fn of(key: &PublicKey) -> Self {
        if key.is_ed25519() { Self::Ed25519 } else { Self::Secp256k1 }
    }

    /// The kind that a type names, such as `tendermint/PubKeyEd25519` or `/cosmos.crypto.secp256k1.PubKey`.
    pub(super) fn named(name: &str) -> Self {
        let name = name.to_ascii_lowercase().replace(['_', '-'], "");
        match Self::ALL.iter().find(|kind| name.contains(kind.as_str())) {
            Some(Self::Secp256k1) if name.contains("eth") => Self::Secp256k1Eth,
            kind => kind.copied().unwrap_or(Self::Unknown),
        }
    }

    /// The key's field in CometBFT's `PublicKey` message.
    fn field_number(self) -> Option<u8> {
        match self {
            Self::Ed25519 => Some(1),
            Self::Secp256k1 => Some(2),
            Self::Bls12381 => Some(3),
            Self::MlDsa65 => Some(4),
            Self::Secp256k1Eth => Some(5),
            Self::Unknown => None,
        }
    }

    /// A chain gives a secp256k1eth key its Ethereum address instead. That matters only to the order of equal powers.
    fn address(self, key: &[u8]) -> [u8; 20] {
        let hash = Digest::of(key).0;
        match self {
            Self::Secp256k1 => Ripemd160::digest(hash).into(),
            _ => std::array::from_fn(|index| hash[index]),
        }
    }
}

/// A key as a chain holds it, which may be weak or of a kind that the portal cannot verify. Cloning is cheap.
#[derive(Clone)]
pub(crate) struct ConsensusKey(Arc<Inner>);

struct Inner {
    kind: KeyKind,
    bytes: Vec<u8>,
    address: [u8; 20],
    /// Decompressing a point costs about as much as checking a signature, so it waits until the key is used.
    public: OnceLock<Option<PublicKey>>,
}

impl ConsensusKey {
    pub fn new(kind: KeyKind, bytes: Vec<u8>) -> Self {
        Self(Arc::new(Inner { kind, address: kind.address(&bytes), bytes, public: OnceLock::new() }))
    }

    /// Reads the RPC's `{type, value}`, the Cosmos SDK's `{@type, key}`, or protobuf's `{ed25519}`.
    pub fn read(json: &Json<'_>) -> Result<Self, Malformed> {
        let bytes = |json: &Json<'_>| field::bytes(json, "a key in base64", from_base64);
        if let Some(name) = either(json, ["type", "@type"], field::text)? {
            let key = if json.get("key").is_some() { "key" } else { "value" };
            return Ok(Self::new(KeyKind::named(name), required(json, key, bytes)?));
        }
        match json.members().find(|(_, value)| **value != Json::Null) {
            Some((name, _)) => Ok(Self::new(KeyKind::named(name), field::required(json, name, bytes)?)),
            None => Err(field::expected("a key with a type and a value", json)),
        }
    }

    pub fn kind(&self) -> KeyKind {
        self.0.kind
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0.bytes
    }

    /// What identifies the key.
    pub(super) fn parts(&self) -> (KeyKind, &[u8]) {
        (self.kind(), self.bytes())
    }

    /// The address derived from the key.
    pub fn address(&self) -> [u8; 20] {
        self.0.address
    }

    /// The key to check signatures against. `None` if it is weak or of another kind.
    pub fn public(&self) -> Option<&PublicKey> {
        let decompress = || match self.0.kind {
            KeyKind::Ed25519 => PublicKey::from_ed25519_bytes(&self.0.bytes),
            KeyKind::Secp256k1 => PublicKey::from_secp256k1_bytes(&self.0.bytes),
            _ => None,
        };
        self.0.public.get_or_init(decompress).as_ref()
    }

    /// CometBFT's `PublicKey` message. It is empty for an unknown kind, so no chain's hash matches.
    pub(super) fn to_protobuf(&self) -> Vec<u8> {
        self.0.kind.field_number().map(|number| single_field(number, &self.0.bytes)).unwrap_or_default()
    }
}

impl From<&PublicKey> for ConsensusKey {
    fn from(public: &PublicKey) -> Self {
        let key = Self::new(KeyKind::of(public), public.bytes().into());
        key.0.public.get_or_init(|| Some(public.clone()));
        key
    }
}

impl PartialEq for ConsensusKey {
    fn eq(&self, other: &Self) -> bool {
        self.parts() == other.parts()
    }
}

impl Eq for ConsensusKey {}

impl fmt::Display for ConsensusKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.kind(), to_base64(self.bytes()))
    }
}

impl fmt::Debug for ConsensusKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for ConsensusKey {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        let key = text.split_once(':').and_then(|(kind, key)| Some(Self::new(kind.parse().ok()?, from_base64(key)?)));
        key.ok_or_else(|| InvalidValue("expected a key's kind, a colon, and its bytes in base64".into()))
    }
}

text_form!(
    ConsensusKey,
    "A key in a chain's validator set: its kind, a colon, and its bytes in base64.",
    "^[a-z0-9]+:[0-9A-Za-z+/=]*$",
    "ed25519:11qYAYKxCrfVS/7TyWQHOg7hcvPapiMlrwIaaPcHURo="
);

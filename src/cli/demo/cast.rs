//! The demo's network: who is in it, with keys that are new on every run.

use serde_json::json;

use crate::cli::specimen::Signer;
use crate::crypto::SecretKey;
use crate::rules::genesis::Genesis;
use crate::types::InvalidValue;

pub(super) const CHAIN: &str = "demo-1";
pub(super) const ROUND_SECONDS: u64 = 30;

/// The names and stakes of `validator-1` and those after it.
const VALIDATORS: [(&str, u32); 14] = [
    ("Alder", 10_000),
    ("Birch", 42_000),
    ("Cedar", 25_000),
    ("Dogwood", 18_000),
    ("Elm", 60_000),
    ("Fir", 33_000),
    ("Ginkgo", 48_000),
    ("Hazel", 15_000),
    ("Ironwood", 27_000),
    ("Juniper", 54_000),
    ("Kapok", 36_000),
    ("Larch", 80_000),
    ("Maple", 21_000),
    ("Nutmeg", 12_000),
];

pub(super) struct Cast {
    pub validators: Vec<Signer>,
    /// Any two are governance.
    pub members: [SecretKey; 3],
    pub observer: SecretKey,
}

impl Cast {
    pub fn generate() -> Result<Self, InvalidValue> {
        let validator = |number| {
            let id = format!("validator-{number}").parse()?;
            Ok(Signer { chain_id: CHAIN.into(), id, key: SecretKey::generate_ed25519() })
        };
        Ok(Self {
            validators: (1..=VALIDATORS.len()).map(validator).collect::<Result<_, _>>()?,
            members: std::array::from_fn(|_| SecretKey::generate_ed25519()),
            observer: SecretKey::generate_ed25519(),
        })
    }

    /// `validator-{number}`.
    pub fn validator(&self, number: usize) -> &Signer {
        &self.validators[number - 1]
    }

    /// Every key, with the name of its owner.
    pub fn keys(&self) -> impl Iterator<Item = (String, &SecretKey)> {
        let validators = self.validators.iter().map(|signer| (signer.id.to_string(), &signer.key));
        let members = (1..).zip(&self.members).map(|(number, key)| (format!("member-{number}"), key));
        validators.chain(members).chain([("observer".into(), &self.observer)])
    }

    pub fn genesis(&self) -> Result<Genesis, InvalidValue> {
        let entry = |(signer, (name, stake)): (&Signer, _)| json!({"id": signer.id, "name": name, "key": signer.key.public(), "stake": stake});
        Genesis::from_value(&json!({
            "chain_id": CHAIN,
            "formats": ["colibri", "cometbft", "native"],
            "genesis_time": "2026-01-01T00:00:00Z",
            "position_ms": ROUND_SECONDS * 1000,
            "observers": [self.observer.public()],
            "governance": {"threshold": 2, "members": self.members.each_ref().map(SecretKey::public)},
            "policy": {},
            "validators": self.validators.iter().zip(VALIDATORS).map(entry).collect::<Vec<_>>(),
        }))
    }
}

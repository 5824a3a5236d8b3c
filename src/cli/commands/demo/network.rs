//! The demo's network: who is in it, with keys that are new on every run.

use serde_json::json;

use super::admin_keys::AdminKeys;
use crate::crypto::SecretKey;
use crate::formats::SampleSigner;
use crate::rules::records::genesis::Genesis;
use crate::types::InvalidValue;

pub(super) const CHAIN: &str = "demo-1";
pub(super) const ROUND_SECONDS: u64 = 30;

/// The names and stakes of `validator-1` and those after it.
#[rustfmt::skip]
const VALIDATORS: [(&str, u32); 48] = [
    ("Alder", 10_000), ("Birch", 42_000), ("Cedar", 25_000), ("Dogwood", 18_000), ("Elm", 60_000),
    ("Fir", 33_000), ("Ginkgo", 48_000), ("Hazel", 15_000), ("Ironwood", 27_000), ("Juniper", 54_000),
    ("Kapok", 36_000), ("Larch", 80_000), ("Maple", 21_000), ("Nutmeg", 12_000), ("Oak", 17_000),
    ("Pine", 54_000), ("Quince", 20_000), ("Rowan", 57_000), ("Spruce", 23_000), ("Teak", 60_000),
    ("Umbrella", 26_000), ("Viburnum", 63_000), ("Walnut", 29_000), ("Xylosma", 66_000), ("Yew", 32_000),
    ("Zelkova", 69_000), ("Aspen", 35_000), ("Baobab", 72_000), ("Cypress", 38_000), ("Date", 75_000),
    ("Ebony", 41_000), ("Fig", 78_000), ("Guava", 44_000), ("Hawthorn", 81_000), ("Ilex", 47_000),
    ("Jacaranda", 84_000), ("Kauri", 50_000), ("Linden", 87_000), ("Magnolia", 53_000), ("Neem", 19_000),
    ("Olive", 56_000), ("Poplar", 22_000), ("Redwood", 59_000), ("Sycamore", 25_000), ("Tamarind", 62_000),
    ("Willow", 28_000), ("Acacia", 65_000), ("Beech", 31_000),
];

pub(super) struct DemoNetwork {
    pub validators: Vec<SampleSigner>,
    pub admin_keys: AdminKeys,
}

impl DemoNetwork {
    pub fn generate() -> Result<Self, InvalidValue> {
        let validator = |number| {
            let id = format!("validator-{number}").parse()?;
            Ok(SampleSigner { chain_id: CHAIN.into(), id, key: SecretKey::generate_ed25519() })
        };
        Ok(Self {
            validators: (1..=VALIDATORS.len()).map(validator).collect::<Result<_, _>>()?,
            admin_keys: AdminKeys::generate(),
        })
    }

    /// `validator-{number}`.
    pub fn validator(&self, number: usize) -> &SampleSigner {
        &self.validators[number - 1]
    }

    pub fn genesis(&self) -> Result<Genesis, InvalidValue> {
        let entry = |(signer, (name, stake)): (&SampleSigner, _)| json!({"id": signer.id, "name": name, "key": signer.key.public(), "stake": stake});
        Genesis::from_value(&json!({
            "chain_id": CHAIN,
            "formats": ["colibri", "cometbft", "native"],
            "genesis_time": "2026-01-01T00:00:00Z",
            "position_ms": ROUND_SECONDS * 1000,
            "observers": [self.admin_keys.observer.public()],
            "governance": self.admin_keys.governance(),
            "policy": {},
            "validators": self.validators.iter().zip(VALIDATORS).map(entry).collect::<Vec<_>>(),
        }))
    }
}

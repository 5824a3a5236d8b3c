//! A demo's governance and observer, with keys that are new on every run.

use serde_json::{Value, json};

use crate::crypto::SecretKey;

/// The labels of the three members, and then of the observer.
const NAMES: [&str; 4] = ["Foundation", "Validators' Council", "Security Team", "Network Monitor"];

pub(super) struct AdminKeys {
    /// The members of governance. Any two can act.
    pub members: [SecretKey; 3],
    pub observer: SecretKey,
}

impl AdminKeys {
    pub fn generate() -> Self {
        Self {
            members: std::array::from_fn(|_| SecretKey::generate_ed25519()),
            observer: SecretKey::generate_ed25519(),
        }
    }

    /// The network file's `governance`.
    pub fn governance(&self) -> Value {
        json!({"threshold": 2, "members": self.members.each_ref().map(SecretKey::public)})
    }

    /// Every key, with the name of its file.
    pub fn keys(&self) -> impl Iterator<Item = (String, &SecretKey)> {
        let members = (1..).zip(&self.members).map(|(number, key)| (format!("member-{number}"), key));
        members.chain([("observer".into(), &self.observer)])
    }

    /// The `members` table of a labels file.
    pub fn labels(&self) -> String {
        let line = |((_, key), name): ((_, &SecretKey), _)| format!("\"{}\" = \"{name}\"\n", key.public());
        format!("[members]\n{}", self.keys().zip(NAMES).map(line).collect::<String>())
    }
}

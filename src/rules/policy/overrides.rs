//! Changing some settings of a policy, as the network file and `set_policy` do.

use serde_json::{Map, Value};

use super::Policy;
use crate::rules::fields::read;
use crate::types::InvalidValue;

impl Policy {
    /// This policy with some settings changed. Naming a `preset` first resets all other settings except
    /// `epoch_seconds`.
    pub fn with(&self, overrides: &Map<String, Value>) -> Result<Self, InvalidValue> {
        let base = match overrides.get("preset") {
            Some(preset) => Self { epoch_seconds: self.epoch_seconds, ..Self::preset(read("policy.preset", preset)?) },
            None => self.clone(),
        };
        let mut merged = serde_json::json!(base);
        merge(&mut merged, &Value::Object(overrides.clone()));
        let policy: Self = read("policy", &merged)?;
        policy.check().map_err(|why| InvalidValue(format!("policy.{why}")))?;
        Ok(policy)
    }
}

fn merge(base: &mut Value, overrides: &Value) {
    match (base, overrides) {
        (Value::Object(base), Value::Object(overrides)) => {
            for (name, value) in overrides {
                merge(base.entry(name).or_insert(Value::Null), value);
            }
        }
        (base, value) => *base = value.clone(),
    }
}

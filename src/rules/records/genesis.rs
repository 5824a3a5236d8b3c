//! The network file, and the first journal entry, which holds it.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::network::{Governance, check_signers};
use super::validator::{MAX_VALIDATORS, Registration};
use super::validator_tables;
use super::version::RulesVersion;
use crate::crypto::PublicKey;
use crate::formats::{Format, decode_text};
use crate::rules::fields::{json_of, parse_toml, read};
use crate::rules::policy::{Policy, Preset};
use crate::types::{Amount, Digest, InvalidValue, Name, Position, Timestamp, integer, join_words};

/// How a network starts. Lists are sorted and the policy is written out in full, so that two files that mean the same
/// compare equal.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Genesis<P = Policy> {
    pub chain_id: Name,
    pub formats: Vec<Format>,
    pub genesis_time: Timestamp,
    #[serde(default)]
    pub first_position: Position,
    #[serde(deserialize_with = "integer")]
    pub position_ms: u64,
    /// The hash of the CometBFT header at `first_position`, for a portal that follows a chain.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub trusted_hash: Option<Digest>,
    #[serde(default)]
    pub observers: Vec<PublicKey>,
    pub governance: Governance,
    pub policy: P,
    #[serde(default)]
    pub validators: Vec<Registration>,
}

/// The `data` of the journal's first entry.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct GenesisEntry {
    pub sandbox: bool,
    pub network: Genesis,
    /// The version of the rules that writes the entry. The entry states it outside its `data`.
    #[serde(skip, default = "RulesVersion::first")]
    pub rules_version: RulesVersion,
}

impl Genesis {
    /// Reads a network file: TOML, in any encoding that [`decode_text`] knows.
    pub fn from_toml(bytes: &[u8]) -> Result<Self, InvalidValue> {
        let text = decode_text(bytes).map_err(|error| InvalidValue(error.to_string()))?;
        // Count first: parsing a file with too many validators would take a minute.
        check_count(text.matches("[[validators]]").count()).map_err(InvalidValue)?;
        let (rest, validators) = validator_tables::take_out(&text);
        // An error must name its line and index in the whole file.
        Self::from_text(&rest, validators).or_else(|_| Self::from_text(&text, Vec::new()))
    }

    fn from_text(text: &str, more_validators: Vec<Registration>) -> Result<Self, InvalidValue> {
        let mut table: toml::Table = parse_toml(text)?;
        table.entry("policy").or_insert(toml::Table::new().into());
        let mut file: Genesis<_> = read("", &json_of(table.into()))?;
        file.validators.splice(..0, more_validators);
        Self::from_settings(file)
    }

    /// Reads and checks the settings of a network file, or the `network` of a journal's first entry.
    pub fn from_value(value: &Value) -> Result<Self, InvalidValue> {
        Self::from_settings(read("", value)?)
    }

    fn from_settings(file: Genesis<Map<String, Value>>) -> Result<Self, InvalidValue> {
        let mut genesis = Self {
            policy: Policy::preset(Preset::Graduated).with(&file.policy)?,
            chain_id: file.chain_id,
            formats: file.formats,
            genesis_time: file.genesis_time,
            first_position: file.first_position,
            position_ms: file.position_ms,
            trusted_hash: file.trusted_hash,
            observers: file.observers,
            governance: file.governance,
            validators: file.validators,
        };
        genesis.check().map_err(InvalidValue)?;
        genesis.formats.sort();
        genesis.formats.dedup();
        genesis.observers.sort_by_cached_key(PublicKey::to_string);
        genesis.governance.members.sort_by_cached_key(PublicKey::to_string);
        genesis.validators.sort_unstable_by(|a, b| a.id.cmp(&b.id));
        for validator in &mut genesis.validators {
            validator.control_key.take_if(|control_key| *control_key == validator.key);
        }
        Ok(genesis)
    }

    fn check(&self) -> Result<(), String> {
        if self.formats.is_empty() || self.formats.contains(&Format::Report) {
            let known = join_words(Format::implemented().map(|(format, _)| format), "and");
            return Err(format!("formats: list one or more of {known}"));
        }
        if self.position_ms == 0 {
            return Err("position_ms: give the milliseconds that a round or block takes, at least 1".into());
        }
        let is_followed = self.trusted_hash.is_some();
        if is_followed && (!self.formats.contains(&Format::CometBft) || self.first_position == Position(0)) {
            return Err("trusted_hash: it needs cometbft among the formats, and its height as first_position".into());
        }
        check_count(self.validators.len())?;
        check_signers("observers", &self.observers)?;
        self.governance.check().map_err(|why| format!("governance.{why}"))?;
        let mut ids = HashSet::new();
        let mut keys = HashSet::new();
        let mut deposited = Amount::ZERO;
        for validator in &self.validators {
            let fault = |why: &str| format!("validator {}: {why}", validator.id);
            validator.check(deposited, is_followed).map_err(|why| fault(&why))?;
            deposited += validator.stake;
            if !ids.insert(&validator.id) {
                return Err(fault("its id is repeated; give each validator its own"));
            }
            if !keys.insert(&validator.key) {
                return Err(fault(&format!("the key {} is repeated; a key serves one validator", validator.key)));
            }
        }
        Ok(())
    }
}

fn check_count(validators: usize) -> Result<(), String> {
    if validators as u64 > MAX_VALIDATORS {
        return Err(format!("validators: there are {validators}, and a portal takes at most {MAX_VALIDATORS}"));
    }
    Ok(())
}

impl GenesisEntry {
    pub fn new(network: Genesis, sandbox: bool) -> Self {
        Self { sandbox, network, rules_version: RulesVersion::LATEST }
    }

    /// The first setting in which `file` differs from the genesis in the database, as a sentence.
    pub fn difference(&self, file: &Self) -> Option<String> {
        if self.sandbox != file.sandbox {
            let (made, remedy) = if self.sandbox { ("with", "add that flag") } else { ("without", "drop that flag") };
            return Some(format!("it was made {made} --sandbox-clock; {remedy} or use another database"));
        }
        let (path, stored, given) = first_difference(String::new(), &self.comparable(), &file.comparable())?;
        Some(format!(
            "{path} is {given} in the network file but {stored} in the database's genesis; restore the file \
             (a running network changes by signed actions) or use another database"
        ))
    }

    fn comparable(&self) -> Value {
        let mut value = serde_json::json!(self.network);
        let by_id = self.network.validators.iter().map(|entry| (entry.id.as_str(), serde_json::json!(entry)));
        value["validators"] = by_id.collect();
        value
    }
}

fn first_difference(path: String, stored: &Value, given: &Value) -> Option<(String, String, String)> {
    let describe = |value: &Value| match value {
        Value::Null => "absent".to_owned(),
        Value::Object(_) => "present".to_owned(),
        other => other.to_string(),
    };
    match (stored, given) {
        (Value::Object(ours), Value::Object(theirs)) => ours.keys().chain(theirs.keys()).find_map(|name| {
            let path = if path.is_empty() { name.clone() } else { format!("{path}.{name}") };
            first_difference(path, &stored[name], &given[name])
        }),
        _ => (stored != given).then(|| (path, describe(stored), describe(given))),
    }
}

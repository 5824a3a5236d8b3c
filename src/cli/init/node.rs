//! The parts of a CometBFT or Cosmos SDK document that a network file needs. A genesis can be very large, so all else
//! is stepped over.

use anyhow::{Context, bail};
use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use crate::crypto::{PublicKey, from_hex_or_base64};
use crate::formats::cometbft;
use crate::types::{Amount, Name, Position, Timestamp, excerpt};

/// A genesis, a page of validators or a block, or any of the wrappers around one.
#[derive(Default, Deserialize)]
#[serde(default, expecting = "a genesis or a node's answer, which is a JSON object")]
pub(super) struct Document {
    pub chain_id: Option<String>,
    pub genesis_time: Option<Timestamp>,
    pub initial_height: Option<Position>,
    pub validators: Option<Vec<Listed>>,
    /// An application's own, so it may be any JSON.
    app_state: Option<Box<RawValue>>,

    pub block_height: Option<Position>,
    pub total: Option<Position>,

    pub height: Option<Position>,
    pub time: Option<Timestamp>,
    pub error: Option<Value>,

    result: Option<Box<Self>>,
    genesis: Option<Box<Self>>,
    consensus: Option<Box<Self>>,
    validator_set: Option<Box<Self>>,
    pagination: Option<Box<Self>>,
    block: Option<Box<Self>>,
    signed_header: Option<Box<Self>>,
    header: Option<Box<Self>>,
}

impl Document {
    /// The same document with its wrappers taken off.
    pub fn flattened(mut self) -> Self {
        let Self { result, genesis, consensus, validator_set, pagination, block, signed_header, header, .. } =
            &mut self;
        let inner =
            [result, genesis, consensus, validator_set, pagination, block, signed_header, header].map(Option::take);
        inner.into_iter().flatten().map(|inner| inner.flattened()).fold(self, |outer, inner| Self {
            chain_id: outer.chain_id.or(inner.chain_id),
            genesis_time: outer.genesis_time.or(inner.genesis_time),
            initial_height: outer.initial_height.or(inner.initial_height),
            validators: outer.validators.filter(|list| !list.is_empty()).or(inner.validators),
            app_state: outer.app_state.or(inner.app_state),
            block_height: outer.block_height.or(inner.block_height),
            total: outer.total.or(inner.total),
            height: outer.height.or(inner.height),
            time: outer.time.or(inner.time),
            ..outer
        })
    }

    /// Its list of validators. A Cosmos chain's first genesis has none, but a transaction that creates each.
    pub fn into_validators(self) -> Vec<Listed> {
        if let Some(list) = self.validators.filter(|list| !list.is_empty()) {
            return list;
        }
        let state = self.app_state.and_then(|state| serde_json::from_str::<AppState>(state.get()).ok());
        let transactions = state.and_then(|state| state.genutil?.gen_txs).unwrap_or_default();
        let messages = transactions.iter().filter_map(|it| it["body"]["messages"].as_array()).flatten();
        let created = |message: &Value| Listed {
            address: None,
            name: message["description"]["moniker"].as_str().map(Into::into),
            pub_key: message["pubkey"].clone(),
            power: Amount::deserialize(&message["value"]["amount"]).ok(),
        };
        messages.filter(|message| message.get("pubkey").is_some()).map(created).collect()
    }
}

#[derive(Deserialize)]
struct AppState {
    genutil: Option<Genutil>,
}

#[derive(Deserialize)]
struct Genutil {
    gen_txs: Option<Vec<Value>>,
}

/// One validator of a list.
#[derive(Deserialize)]
pub(super) struct Listed {
    address: Option<String>,
    name: Option<String>,
    pub pub_key: Value,
    #[serde(alias = "voting_power")]
    pub power: Option<Amount>,
}

impl Listed {
    /// What to call it in a message.
    pub fn label(&self) -> String {
        let known = [&self.name, &self.address].into_iter().flatten().find(|text| !text.is_empty());
        excerpt(known.unwrap_or(&self.pub_key.to_string()))
    }

    /// A moniker may be any text, so it is cut down to what a name can be.
    pub fn name(&self) -> Option<Name> {
        let name: String = self.name.as_ref()?.chars().filter(|c| !c.is_control()).take(128).collect();
        name.trim().parse().ok()
    }

    /// The type of its key, with the bytes in base64: as the RPC, the REST gateway or an IBC header spells them.
    fn typed_key(&self) -> Option<(&str, &str)> {
        let key = self.pub_key.as_object()?;
        match key.get("type").or(key.get("@type")) {
            Some(kind) => Some((kind.as_str()?, key.get("value").or(key.get("key"))?.as_str().unwrap_or_default())),
            None => key.iter().find_map(|(kind, bytes)| Some((kind.as_str(), bytes.as_str()?))),
        }
    }

    /// The type of its key, if that is not Ed25519.
    pub fn unsupported_type(&self) -> Option<&str> {
        self.typed_key().map(|(kind, _)| kind).filter(|kind| !kind.to_lowercase().contains("ed25519"))
    }

    /// Its Ed25519 key, and the address that votes name it by.
    pub fn key(&self) -> anyhow::Result<(PublicKey, [u8; 20])> {
        let (_, bytes) = self.typed_key().context(r#"pub_key: expected {"type", "value"}, as a node prints it"#)?;
        let key: PublicKey = format!("ed25519:{}", bytes.trim()).parse().context("pub_key")?;
        let address = cometbft::address(&key).context("pub_key: expected an Ed25519 key")?;
        // The REST gateway's address is in bech32, which has another length, and is not compared.
        let stated = self.address.as_ref().and_then(|text| from_hex_or_base64(text, 20));
        if stated.is_some_and(|stated| stated.len() == 20 && stated != address) {
            bail!("its key has another address, {}; fetch the list again", const_hex::encode_upper(address));
        }
        Ok((key, address))
    }
}

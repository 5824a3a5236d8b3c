//! The parts of a CometBFT or Cosmos SDK document that a network file needs. A genesis can be very large, so all else
//! is stepped over.

use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use super::listed::ListedValidator;
use crate::formats::cometbft::Evidence;
use crate::types::{Position, Timestamp};

/// A genesis or a chunk of one, a page of validators or a block, or any of the wrappers around one.
#[derive(Default, Deserialize)]
#[serde(default, expecting = "a genesis or a node's answer, which is a JSON object")]
pub(super) struct ChainDocument {
    #[serde(alias = "chainId")]
    pub chain_id: Option<String>,
    #[serde(alias = "genesisTime")]
    pub genesis_time: Option<Timestamp>,
    #[serde(alias = "initialHeight")]
    pub initial_height: Option<Position>,
    #[serde(alias = "initial_val_set", alias = "initialValSet")]
    pub validators: Option<Vec<ListedValidator>>,
    /// An application's own, so it may be any JSON.
    app_state: Option<Box<RawValue>>,

    #[serde(alias = "blockHeight")]
    pub block_height: Option<Position>,
    pub total: Option<Position>,
    #[serde(alias = "nextKey")]
    pub next_key: Option<String>,

    pub chunk: Option<Position>,
    /// A chunk's bytes in base64, or a block's transactions.
    pub data: Option<Box<RawValue>>,

    pub height: Option<Position>,
    pub time: Option<Timestamp>,
    evidence: Option<Value>,
    pub error: Option<Value>,

    result: Option<Box<Self>>,
    genesis: Option<Box<Self>>,
    consensus: Option<Box<Self>>,
    provider: Option<Box<Self>>,
    #[serde(alias = "validatorSet")]
    validator_set: Option<Box<Self>>,
    pagination: Option<Box<Self>>,
    block: Option<Box<Self>>,
    #[serde(alias = "signedHeader")]
    signed_header: Option<Box<Self>>,
    header: Option<Box<Self>>,
}

impl ChainDocument {
    /// The same document with its wrappers taken off.
    pub fn flattened(mut self) -> Self {
        let wrappers = [
            &mut self.result,
            &mut self.genesis,
            &mut self.consensus,
            &mut self.provider,
            &mut self.validator_set,
            &mut self.pagination,
            &mut self.block,
            &mut self.signed_header,
            &mut self.header,
        ];
        wrappers.map(Option::take).into_iter().flatten().map(|inner| inner.flattened()).fold(self, |outer, inner| {
            Self {
                chain_id: outer.chain_id.or(inner.chain_id),
                genesis_time: outer.genesis_time.or(inner.genesis_time),
                initial_height: outer.initial_height.or(inner.initial_height),
                validators: outer.validators.filter(|list| !list.is_empty()).or(inner.validators),
                app_state: outer.app_state.or(inner.app_state),
                block_height: outer.block_height.or(inner.block_height),
                total: outer.total.or(inner.total),
                next_key: outer.next_key.or(inner.next_key),
                chunk: outer.chunk.or(inner.chunk),
                data: outer.data.or(inner.data),
                height: outer.height.or(inner.height),
                time: outer.time.or(inner.time),
                evidence: outer.evidence.or(inner.evidence),
                ..outer
            }
        })
    }

    /// The duplicate-vote evidence of a block.
    pub fn evidence(&self) -> Vec<Evidence> {
        let items = self.evidence.as_ref().and_then(|list| list["evidence"].as_array());
        items.into_iter().flatten().filter_map(|item| Evidence::from_json(&item.to_string()).ok()).collect()
    }

    /// The validators of a genesis: its own list, a consumer chain's initial set, an exported staking module's list,
    /// or else those that its transactions create.
    pub fn into_validators(self) -> anyhow::Result<Vec<ListedValidator>> {
        if let Some(list) = self.validators.filter(|list| !list.is_empty()) {
            return Ok(list);
        }
        let Some(state) = self.app_state.filter(|state| state.get().starts_with('{')) else { return Ok(Vec::new()) };
        let state: AppState = serde_json::from_str(state.get())?;
        let consumer = state.ccvconsumer.and_then(|module| module.flattened().validators);
        let staking = state.staking.and_then(|module| module.validators);
        if let Some(list) = [consumer, staking].into_iter().flatten().find(|list| !list.is_empty()) {
            return Ok(list);
        }
        let transactions = state.genutil.and_then(|module| module.gen_txs).unwrap_or_default();
        let messages = transactions.iter().filter_map(|it| it["body"]["messages"].as_array()).flatten();
        let creations = messages.filter(|message| message.get("pubkey").is_some());
        Ok(creations.map(ListedValidator::deserialize).collect::<Result<_, _>>()?)
    }
}

#[derive(Deserialize)]
struct AppState {
    ccvconsumer: Option<ChainDocument>,
    staking: Option<Staking>,
    genutil: Option<Genutil>,
}

#[derive(Deserialize)]
struct Staking {
    validators: Option<Vec<ListedValidator>>,
}

#[derive(Deserialize)]
struct Genutil {
    gen_txs: Option<Vec<Value>>,
}

//! A client for the RPC of a CometBFT node, from 0.34 to 1.x. It uses only what all of those have, and verifies nothing.

mod staking;
mod subscription;
mod transactions;
mod transport;

use serde_json::json;

pub(crate) use self::transport::RpcError;
use self::transport::{Budget, Transport};
use crate::crypto::{Json, Malformed};
use crate::types::{Digest, InvalidValue, Position};

/// One node. Its URL may hold a token, so it is never shown.
pub(crate) struct Rpc(Transport);

/// What a node says of itself.
#[derive(Clone, Debug)]
pub(crate) struct Status {
    pub chain_id: String,
    /// The lowest height that it has.
    pub earliest: u64,
    pub latest: u64,
    /// None if it has no block yet.
    pub latest_hash: Option<Digest>,
    pub is_catching_up: bool,
}

impl Rpc {
    /// An error's message does not repeat the URL.
    pub fn new(url: &str) -> Result<Self, InvalidValue> {
        Transport::new(url).map(Self)
    }

    pub fn has_same_url(&self, other: &Self) -> bool {
        self.0.url == other.0.url
    }

    /// Whether it has lately turned a request away for their rate.
    pub fn is_rate_limited(&self) -> bool {
        self.0.is_rate_limited()
    }

    /// Makes a text that quotes the node fit to be shown.
    pub fn scrub(&self, text: &str) -> String {
        self.0.scrub(text)
    }

    pub async fn status(&self) -> Result<Status, RpcError> {
        self.0.call("status", json!({}), Budget::STATUS, read_status).await
    }
}

fn read_status(result: &Json<'_>) -> Result<Status, Malformed> {
    let sync = member(result, "sync_info")?;
    Ok(Status {
        chain_id: member(member(result, "node_info")?, "network")?.as_str().unwrap_or_default().to_owned(),
        earliest: number(sync, "earliest_block_height").unwrap_or(0),
        latest: number(sync, "latest_block_height")?,
        latest_hash: sync.get("latest_block_hash").and_then(|hash| hash.as_str()?.parse().ok()),
        is_catching_up: sync.get("catching_up") == Some(&Json::Bool(true)),
    })
}

fn member<'j, 'a>(object: &'j Json<'a>, key: &str) -> Result<&'j Json<'a>, Malformed> {
    let found = object.get(key).filter(|value| !matches!(value, Json::Null));
    found.ok_or_else(|| Malformed::new(format!("{key} is missing")))
}

/// A node's numbers are signed 64-bit integers.
fn number(object: &Json<'_>, key: &str) -> Result<u64, Malformed> {
    let number = serde_json::from_value::<Position>(member(object, key)?.to_value()).ok();
    let number = number.map(|number| number.0).filter(|number| i64::try_from(*number).is_ok());
    number.ok_or_else(|| Malformed::new(format!("{key} is not a whole number")))
}

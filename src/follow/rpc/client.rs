//! The calls for a node's status, headers, blocks and validators, and for sending it evidence.

use std::time::Duration;

use serde_json::{Value, json};
use tokio::time::timeout;

use super::transport::{CallLimits, RpcError, Transport};
use crate::crypto::{Json, Malformed};
use crate::formats::cometbft::{
    Block, Commit, Evidence, Header, MAX_VALIDATORS, Member, ValidatorSet, read_signed_header,
};
use crate::types::{Digest, InvalidValue, Position};

/// The largest page that a node serves.
const VALIDATORS_PER_PAGE: usize = 100;

/// For all the pages of one set.
const VALIDATORS_TIMEOUT: Duration = Duration::from_secs(60);

/// One node. Its URL may hold a token, so it is never shown.
pub(crate) struct RpcClient {
    pub(super) transport: Transport,
}

/// A node's answer to `status`.
#[derive(Clone, Debug)]
pub(crate) struct NodeStatus {
    pub chain_id: String,
    /// The lowest height that it has.
    pub earliest: u64,
    pub latest: u64,
    /// None if it has no block yet.
    pub latest_hash: Option<Digest>,
    pub is_catching_up: bool,
}

impl RpcClient {
    /// An error's message does not repeat the URL.
    pub fn new(url: &str) -> Result<Self, InvalidValue> {
        Transport::new(url).map(|transport| Self { transport })
    }

    pub fn has_same_url(&self, other: &Self) -> bool {
        self.transport.url == other.transport.url
    }

    /// Whether the node has recently answered 429.
    pub fn is_rate_limited(&self) -> bool {
        self.transport.is_rate_limited()
    }

    /// Removes parts of the node's URL, and unprintable characters, from a text that quotes the node.
    pub fn redact(&self, text: &str) -> String {
        self.transport.redact(text)
    }

    pub async fn status(&self) -> Result<NodeStatus, RpcError> {
        self.transport.call("status", json!({}), CallLimits::STATUS, read_status).await
    }

    /// The header at `height` with a commit for it. At the node's newest height, that commit is its own view.
    pub async fn signed_header(&self, height: u64) -> Result<(Header, Commit), RpcError> {
        let read = move |result: &Json<'_>| {
            let (header, commit) = read_signed_header(result)?;
            check_height(&header, height).map(|()| (header, commit))
        };
        self.transport.call("commit", at(height), CallLimits::ORDINARY, read).await
    }

    /// The block at `height`, without its transactions.
    pub async fn block(&self, height: u64) -> Result<Block, RpcError> {
        let read = move |result: &Json<'_>| {
            let block = member(result, "block").ok().map(Block::read).transpose()?;
            block.map(|block| check_height(&block.header, height).map(|()| block)).transpose()
        };
        let block = self.transport.call("block", at(height), CallLimits::BLOCK, read).await?;
        block.ok_or_else(|| RpcError::Refused(format!("it does not have block {height}")))
    }

    /// The validators that sign `height`.
    pub async fn validators(&self, height: u64) -> Result<ValidatorSet, RpcError> {
        let late =
            |_| RpcError::NoAnswer(format!("it did not list the validators in {} s", VALIDATORS_TIMEOUT.as_secs()));
        let members = timeout(VALIDATORS_TIMEOUT, self.members(height)).await.map_err(late)??;
        ValidatorSet::new(members).map_err(|why| RpcError::Malformed(format!("its answer to validators: {why}")))
    }

    async fn members(&self, height: u64) -> Result<Vec<Member>, RpcError> {
        let mut members = Vec::new();
        for page in 1_usize.. {
            let mut params = at(height);
            params["page"] = page.to_string().into();
            params["per_page"] = VALIDATORS_PER_PAGE.to_string().into();
            let (listed, total) = self.transport.call("validators", params, CallLimits::PAGE, read_validators).await?;
            members.extend(listed);
            if members.len() >= total {
                break;
            }
        }
        Ok(members)
    }

    /// Succeeds also if the node has the evidence already.
    pub async fn broadcast_evidence(&self, evidence: &Evidence) -> Result<(), RpcError> {
        let evidence: Value = serde_json::from_str(&evidence.to_broadcast_json()).unwrap_or_default();
        self.transport.call("broadcast_evidence", json!({"evidence": evidence}), CallLimits::ORDINARY, |_| Ok(())).await
    }
}

fn at(height: u64) -> Value {
    json!({"height": height.to_string()})
}

fn check_height(header: &Header, asked: u64) -> Result<(), Malformed> {
    if header.height != asked {
        return Err(Malformed::new(format!("the header has height {}, not {asked}", header.height)));
    }
    Ok(())
}

/// One page, and the size of the whole set.
fn read_validators(result: &Json<'_>) -> Result<(Vec<Member>, usize), Malformed> {
    let members = Member::read_list(result)?;
    let total = number(result, "total")? as usize;
    if members.is_empty() || total > MAX_VALIDATORS {
        return Err(Malformed::new(format!("a page has {} validators out of {total}", members.len())));
    }
    Ok((members, total))
}

fn read_status(result: &Json<'_>) -> Result<NodeStatus, Malformed> {
    let sync = member(result, "sync_info")?;
    Ok(NodeStatus {
        chain_id: member(member(result, "node_info")?, "network")?.as_str().unwrap_or_default().to_owned(),
        earliest: number(sync, "earliest_block_height").unwrap_or(0),
        latest: number(sync, "latest_block_height")?,
        latest_hash: sync.get("latest_block_hash").and_then(|hash| hash.as_str()?.parse().ok()),
        is_catching_up: sync.get("catching_up") == Some(&Json::Bool(true)),
    })
}

pub(super) fn member<'j, 'a>(object: &'j Json<'a>, key: &str) -> Result<&'j Json<'a>, Malformed> {
    let found = object.get(key).filter(|value| !matches!(value, Json::Null));
    found.ok_or_else(|| Malformed::new(format!("{key} is missing")))
}

/// A node's numbers are signed 64-bit integers.
fn number(object: &Json<'_>, key: &str) -> Result<u64, Malformed> {
    let number = serde_json::from_value::<Position>(member(object, key)?.to_value()).ok();
    let number = number.map(|number| number.0).filter(|number| i64::try_from(*number).is_ok());
    number.ok_or_else(|| Malformed::new(format!("{key} is not a whole number")))
}

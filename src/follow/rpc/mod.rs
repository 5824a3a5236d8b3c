//! A client for the RPC of a CometBFT node, from 0.34 to 1.x. It uses only what all of those have, and verifies nothing.

mod staking;
mod subscription;
mod transactions;
mod transport;

use std::time::Duration;

use serde_json::{Value, json};
use tokio::time::timeout;

pub(super) use self::subscription::VoteSubscription;
pub(crate) use self::transport::RpcError;
use self::transport::{Budget, Transport};
use crate::crypto::{Json, Malformed};
use crate::formats::cometbft::{
    Block, Commit, Evidence, Header, MAX_VALIDATORS, Member, ValidatorSet, read_signed_header,
};
use crate::types::{Digest, InvalidValue, Position};

/// The most that a node gives.
const VALIDATORS_PER_PAGE: usize = 100;

/// For all the pages of one set.
const VALIDATORS_TIMEOUT: Duration = Duration::from_secs(60);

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

    /// The header at `height` with a commit for it. At the node's newest height, that commit is its own view.
    pub async fn signed_header(&self, height: u64) -> Result<(Header, Commit), RpcError> {
        let read = move |result: &Json<'_>| {
            let (header, commit) = read_signed_header(result)?;
            check_height(&header, height).map(|()| (header, commit))
        };
        self.0.call("commit", at(height), Budget::ORDINARY, read).await
    }

    /// The block at `height`, less its transactions.
    pub async fn block(&self, height: u64) -> Result<Block, RpcError> {
        let read = move |result: &Json<'_>| {
            let block = member(result, "block").ok().map(Block::read).transpose()?;
            block.map(|block| check_height(&block.header, height).map(|()| block)).transpose()
        };
        let block = self.0.call("block", at(height), Budget::BLOCK, read).await?;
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
            let (listed, total) = self.0.call("validators", params, Budget::PAGE, read_validators).await?;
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
        self.0.call("broadcast_evidence", json!({"evidence": evidence}), Budget::ORDINARY, |_| Ok(())).await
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

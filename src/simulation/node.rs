//! A stand-in for a CometBFT node: the methods of its RPC that a portal calls.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde_json::{Value, json};
use tokio::sync::broadcast;

use super::{Chain, Plan, json, staking};
use crate::formats::cometbft::{Evidence, LightBlock, Vote};

const USUAL_PAGE: u64 = 30;
const MAX_PAGE: u64 = 100;

/// A simulated node. Clones are handles to the same node.
#[derive(Clone)]
pub(crate) struct Node {
    chain: Arc<Mutex<Chain>>,
    /// Evidence that `broadcast_evidence` took, each with whether a block has it yet.
    pool: Arc<Mutex<Vec<(Evidence, bool)>>>,
    pub(super) votes: broadcast::Sender<Vote>,
}

impl Node {
    pub fn new(chain: Chain) -> Self {
        Self { chain: Arc::new(Mutex::new(chain)), pool: Arc::default(), votes: broadcast::Sender::new(1024) }
    }

    /// The node's chain, to read, extend or replace. The node answers nothing while this is held.
    pub fn chain(&self) -> MutexGuard<'_, Chain> {
        self.chain.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The evidence that the node has taken and no block has yet.
    pub fn pending_evidence(&self) -> Vec<Evidence> {
        self.pool().iter().filter(|(_, is_committed)| !is_committed).map(|(evidence, _)| evidence.clone()).collect()
    }

    /// Adds a block that also holds the pending evidence, and publishes its precommits. Gives its height.
    pub fn mine(&self, mut plan: Plan) -> u64 {
        for (evidence, is_committed) in self.pool().iter_mut().filter(|(_, is_committed)| !is_committed) {
            plan.evidence.extend(serde_json::from_str(&evidence.to_json()));
            *is_committed = true;
        }
        let mut chain = self.chain();
        let height = chain.mine(plan);
        let LightBlock { commit, validators, .. } = &chain.tip().light;
        commit.votes(validators.members()).into_iter().for_each(|vote| self.publish(vote));
        height
    }

    /// Sends a `Vote` event to every subscriber.
    pub fn publish(&self, vote: Vote) {
        // It fails only when nobody listens.
        let _ = self.votes.send(vote);
    }

    /// The result of a call, or the text of its error.
    pub fn answer(&self, method: &str, params: &Value) -> Result<Value, String> {
        if method == "broadcast_evidence" {
            return self.take_evidence(&params["evidence"]);
        }
        let chain = self.chain();
        let height = |above_tip| height(&chain, number(params, "height")?, above_tip);
        match method {
            "status" => Ok(status(&chain)),
            "block" => Ok(json::block(chain.block(height(0)?))),
            "commit" => {
                let height = height(0)?;
                let signed_header = json::signed_header(&chain.block(height).light);
                Ok(json!({"signed_header": signed_header, "canonical": height < chain.height()}))
            }
            "validators" => validators(&chain, height(1)?, params),
            "abci_query" if params["path"] == staking::PATH => {
                Ok(json!({"response": {"code": 0, "value": json::base64(staking::validators(&chain))}}))
            }
            "abci_query" => Ok(json!({"response": {"code": 6, "log": "unknown query path", "value": null}})),
            _ => Err("Method not found".into()),
        }
    }

    /// Checks evidence as a node does, except for its age.
    fn take_evidence(&self, sent: &Value) -> Result<Value, String> {
        let evidence = Evidence::from_json(&sent.to_string()).map_err(|error| error.to_string())?;
        let [a, b] = evidence.votes();
        let chain = self.chain().clone();
        let LightBlock { header, validators, .. } = &chain.block(height(&chain, Some(a.ballot().height), 0)?).light;
        let signer = validators.members().iter().find(|member| member.address() == a.validator_address());
        let key =
            signer.and_then(|member| member.public_key()).ok_or("the address was not a validator at that height")?;
        let slot = |vote: &Vote| (vote.ballot().height, vote.ballot().round, vote.ballot().vote_type);
        if slot(a) != slot(b) || a.ballot().block_id == b.ballot().block_id {
            return Err("the votes do not conflict".into());
        }
        if !a.verify(chain.id(), key) || !b.verify(chain.id(), key) {
            return Err("invalid signature".into());
        }
        if evidence.as_node_makes_it(header, validators).as_ref() != Some(&evidence) {
            return Err("the order of the votes, their index, the powers or the time are not the chain's".into());
        }
        let hash = json::base64(evidence.hash().0);
        let mut pool = self.pool();
        if pool.iter().all(|(known, _)| *known != evidence) {
            pool.push((evidence, false));
        }
        Ok(json!({"hash": hash}))
    }

    fn pool(&self) -> MutexGuard<'_, Vec<(Evidence, bool)>> {
        self.pool.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn status(chain: &Chain) -> Value {
    let tip = &chain.tip().light.header;
    json!({
        "node_info": {"network": chain.id(), "version": "0.38.17", "moniker": "stand-in"},
        "sync_info": {
            "earliest_block_height": chain.lowest().to_string(),
            "latest_block_height": tip.height.to_string(),
            "latest_block_hash": const_hex::encode_upper(tip.hash().0),
            "latest_block_time": tip.time.to_string(),
            "catching_up": false,
        },
    })
}

fn validators(chain: &Chain, height: u64, params: &Value) -> Result<Value, String> {
    let members = chain.validators(height).members();
    let size = number(params, "per_page")?.unwrap_or(USUAL_PAGE).clamp(1, MAX_PAGE) as usize;
    let page = number(params, "page")?.unwrap_or(1) as usize;
    let shown = page.checked_sub(1).and_then(|index| members.chunks(size).nth(index));
    let last = members.len().div_ceil(size);
    let shown = shown.ok_or_else(|| format!("page should be within [1, {last}] range, given {page}"))?;
    Ok(json!({
        "block_height": height.to_string(),
        "validators": shown.iter().map(json::member).collect::<Vec<_>>(),
        "count": shown.len().to_string(),
        "total": members.len().to_string(),
    }))
}

/// The height asked for, or else the highest, which is `above_tip` over the newest block.
fn height(chain: &Chain, asked: Option<u64>, above_tip: u64) -> Result<u64, String> {
    let highest = chain.height() + above_tip;
    match asked.unwrap_or(highest) {
        height if height > highest => {
            Err(format!("height {height} must be less than or equal to the current blockchain height {highest}"))
        }
        height if height < chain.lowest() => {
            Err(format!("height {height} is not available, lowest height is {}", chain.lowest()))
        }
        height => Ok(height),
    }
}

/// A node takes a 64-bit number only as a string.
fn number(params: &Value, name: &str) -> Result<Option<u64>, String> {
    let parse = |value: &Value| value.as_str()?.parse().ok();
    let given = params.get(name).filter(|value| !value.is_null());
    given.map(|value| parse(value).ok_or_else(|| format!("{name} must be a number in a string"))).transpose()
}

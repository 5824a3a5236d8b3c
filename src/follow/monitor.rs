//! Polling one node: its status, whether its blocks match the portal's, and whether it has recovered from a fault.
//!
//! A node with a fault is retried here and not by the reader, so that it cannot delay reading from the others.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep_until};

use super::node::{Node, NodeFault};
use super::rpc::NodeStatus;
use super::state::RootState;
use super::task::LoopResult;
use super::verify::{self, ValidatorSetCache};
use super::{evidence, fork};
use crate::formats::cometbft::LightBlock;
use crate::rules::Failure;
use crate::rules::records::network::Network;
use crate::types::excerpt;

const POLL: Duration = Duration::from_secs(1);

/// The pause between polls of a node that keeps failing grows to this.
const MAX_BACKOFF: Duration = Duration::from_secs(4);

/// The cap on a node's `Retry-After`.
const MAX_ASKED_WAIT: Duration = Duration::from_secs(9);

pub(super) async fn run(root_state: Arc<RootState>, node: Arc<Node>) -> LoopResult {
    let mut backoff = POLL;
    loop {
        let began = Instant::now();
        let pause = match poll(&root_state, &node).await? {
            None => {
                backoff = POLL;
                POLL
            }
            Some(fault) => {
                let pause = backoff.max(fault.wait.unwrap_or_default().min(MAX_ASKED_WAIT));
                backoff = MAX_BACKOFF.min(2 * backoff);
                pause
            }
        };
        root_state.follower.polls.send_replace(());
        sleep_until(began + pause).await;
    }
}

/// Returns the node's fault after the poll, if it has one.
async fn poll(root_state: &Arc<RootState>, node: &Node) -> Result<Option<NodeFault>, Failure> {
    let wanted = root_state.recorded().map_or(root_state.start.height, |tip| tip.height() - 1);
    let status = match status(root_state, node).await {
        Ok(status) => status,
        Err(fault) => {
            node.set_poll_fault(Some(fault.clone()));
            return Ok(Some(fault));
        }
    };
    node.set_status(status.clone(), status.latest < wanted);
    root_state.follower.polls.send_replace(());
    let fault = if root_state.is_forked() { None } else { fork::compare(root_state, node, &status).await?.err() };
    node.set_poll_fault(fault.clone());
    if root_state.is_forked() {
        node.clear_block_fault();
    }
    if fault.is_some() {
        return Ok(fault);
    }
    evidence::read_postponed(root_state, node, &status).await?;
    match node.failed_height() {
        Some(height) => retry(root_state, node, &status, height).await,
        None => Ok(None),
    }
}

async fn status(root_state: &RootState, node: &Node) -> Result<NodeStatus, NodeFault> {
    let status = node.rpc.status().await?;
    let is_known =
        |network: &Network| network.chain_ids.iter().any(|(_, chain_id)| chain_id.as_str() == status.chain_id);
    let engine = &root_state.follower.engine;
    // Another replica may have taken a new chain id, which this one's last write does not show.
    if is_known(&engine.committed().network) || engine.snapshot().await.is_ok_and(|now| is_known(&now.network)) {
        return Ok(status);
    }
    Err(NodeFault::faulty(format!(
        "it serves another chain, {}; if the chain was restarted under that id, governance must sign set_chain_id \
         and trust_header",
        excerpt(&status.chain_id)
    )))
}

/// Asks again for the height that the node failed to serve, also if others have served it since.
async fn retry(
    root_state: &RootState,
    node: &Node,
    status: &NodeStatus,
    failed: u64,
) -> Result<Option<NodeFault>, Failure> {
    let has = |height| (status.earliest..=status.latest).contains(&height);
    let outcome = match root_state.verified() {
        _ if !has(failed) => Ok(()),
        None => verify::trusted_block(&node.rpc, root_state.start.height, root_state.start.hash).await.map(drop),
        Some(tip) if failed > tip.header.height => next_block(node, &tip).await,
        Some(_) => {
            let from = (failed - 1).max(status.earliest).max(root_state.start.height);
            let record = root_state.follower.engine.snapshot().await?.chain_block_from(from).await?;
            let Some(record) = record else { return Ok(None) };
            match verify::trusted_block(&node.rpc, record.height, record.hash).await {
                Ok(previous) if has(record.height + 1) => next_block(node, &previous).await,
                Err(fault) if has(record.height) => Err(fault),
                _ => Ok(()),
            }
        }
    };
    match &outcome {
        Ok(()) => node.clear_block_fault(),
        Err(fault) => node.set_block_fault(failed, fault.clone()),
    }
    Ok(outcome.err())
}

async fn next_block(node: &Node, previous: &LightBlock) -> Result<(), NodeFault> {
    let sets = ValidatorSetCache::new(&previous.validators);
    let signed = verify::signed_block(&node.rpc, previous.header.height + 1, &sets).await?;
    verify::verify_successor(&node.rpc, previous, signed).await.map(drop)
}

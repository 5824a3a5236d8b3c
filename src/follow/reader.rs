//! Reading blocks in order, each from the fastest node that has it.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::{Instant, sleep};

use super::evidence;
use super::node::{Node, NodeFault};
use super::state::{FollowerState, RootState};
use super::task::{self, LoopResult};
use super::verify::{self, ValidatorSetCache, VerifiedBlock};
use crate::formats::cometbft::{EvidenceCheck, LightBlock};
use crate::rules::Failure;

/// How many heights are fetched and verified at once.
const PARALLEL_HEIGHTS: usize = 8;

/// The fastest node is chosen again after this many blocks, or after this long.
const RUN_BLOCKS: u64 = 512;
const RUN_TIME: Duration = Duration::from_secs(5);

/// A node has at least this long for a block before a faster one takes over.
const TAKEOVER_AFTER: Duration = Duration::from_secs(2);

/// Waits until some node has served the header that reading starts from.
pub(super) async fn first_block(root_state: &RootState) -> LightBlock {
    let start = root_state.start;
    loop {
        let node = fastest_node(&root_state.follower, start.height).await;
        let fetch = verify::trusted_block(&node.rpc, start.height, start.hash);
        match unless_too_slow(&root_state.follower, &node, start.height, fetch).await {
            Some(Ok(block)) => return block,
            Some(Err(fault)) => node.set_block_fault(start.height, fault),
            None => {}
        }
    }
}

pub(super) async fn run(
    root_state: &RootState,
    mut previous: Arc<LightBlock>,
    blocks: mpsc::Sender<VerifiedBlock>,
) -> LoopResult {
    loop {
        let node = fastest_node(&root_state.follower, previous.header.height + 1).await;
        if let Some(fault) = read_run(root_state, &node, &mut previous, &blocks).await? {
            node.set_block_fault(previous.header.height + 1, fault);
        }
    }
}

/// The fastest node that has `height`. Waits until there is one.
async fn fastest_node(follower: &FollowerState, height: u64) -> Arc<Node> {
    let mut polls = follower.polls.subscribe();
    loop {
        if let Some(node) =
            follower.nodes.iter().filter(|node| node.serves(height)).min_by_key(|node| node.time_per_block())
        {
            return node.clone();
        }
        let _ = polls.changed().await;
    }
}

/// Reads a run of blocks from one node. Returns the node's fault if that ended the run.
async fn read_run(
    root_state: &RootState,
    node: &Arc<Node>,
    previous: &mut Arc<LightBlock>,
    blocks: &mpsc::Sender<VerifiedBlock>,
) -> Result<Option<NodeFault>, Failure> {
    let first = previous.header.height + 1;
    let latest = node.usable_status().map_or(0, |status| status.latest);
    let mut heights = first..=latest.min(first + RUN_BLOCKS - 1);
    let sets = Arc::new(ValidatorSetCache::new(&previous.validators));
    let mut fetches = VecDeque::new();
    let mut spent = Duration::ZERO;
    for count in 1.. {
        let width = if node.rpc.is_rate_limited() { 1 } else { PARALLEL_HEIGHTS };
        let room = if spent < RUN_TIME { width.saturating_sub(fetches.len()) } else { 0 };
        for height in heights.by_ref().take(room) {
            let rpc = node.rpc.clone();
            let sets = sets.clone();
            fetches.push_back(task::spawn(async move { verify::signed_block(&rpc, height, &sets).await }));
        }
        let Some(fetch) = fetches.pop_front() else { break };
        let began = Instant::now();
        let read = async {
            match fetch.join().await? {
                Ok(signed) => Ok::<_, Failure>(verify::verify_successor(&node.rpc, previous, signed).await),
                Err(fault) => Ok(Err(fault)),
            }
        };
        let height = previous.header.height + 1;
        let Some(outcome) = unless_too_slow(&root_state.follower, node, height, read).await else { break };
        let mut block = match outcome? {
            Ok(block) => block,
            Err(fault) => return Ok(Some(fault)),
        };
        spent += began.elapsed();
        node.set_time_per_block(spent / count);
        if block.evidence_check == EvidenceCheck::Unhashable {
            evidence::add_from_other_nodes(&root_state.follower, node, &mut block).await;
        }
        *previous = block.light.clone();
        root_state.verified.send_replace(Some(previous.clone()));
        blocks.send(block).await.map_err(|_| Failure::new("blocks are no longer recorded"))?;
    }
    Ok(None)
}

/// Runs `work`, but gives up with None once another node would be over twice as fast for `height`.
async fn unless_too_slow<T>(
    follower: &FollowerState,
    node: &Arc<Node>,
    height: u64,
    work: impl Future<Output = T>,
) -> Option<T> {
    let began = Instant::now();
    let is_faster = |other: &Arc<Node>| {
        !Arc::ptr_eq(other, node) && other.serves(height) && 2 * other.time_per_block() < began.elapsed()
    };
    let too_slow = async {
        sleep(TAKEOVER_AFTER).await;
        while !follower.nodes.iter().any(is_faster) {
            sleep(TAKEOVER_AFTER / 4).await;
        }
    };
    tokio::select! {
        biased;
        value = work => Some(value),
        () = too_slow => {
            node.set_time_per_block(began.elapsed());
            None
        }
    }
}

//! Reading blocks in order, each from the fastest node that has it.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::{Instant, sleep};

use super::evidence;
use super::node::{Node, NodeFault};
use super::state::{Following, Rooted};
use super::task::{self, Stopped};
use super::verify::{self, SetCache, VerifiedBlock};
use crate::formats::cometbft::{EvidenceCheck, LightBlock};
use crate::rules::Failure;

/// So many heights are fetched and verified at once.
const PARALLEL_HEIGHTS: usize = 8;

/// A node is chosen anew after so many blocks, or after so long.
const RUN_BLOCKS: u64 = 512;
const RUN_TIME: Duration = Duration::from_secs(5);

/// A node has at least this long for a block before a faster one takes over.
const PATIENCE: Duration = Duration::from_secs(2);

/// Waits until some node has served the header that reading starts from.
pub(super) async fn first_block(rooted: &Rooted) -> LightBlock {
    let start = rooted.start;
    loop {
        let node = source(&rooted.following, start.height).await;
        let fetch = verify::trusted_block(&node.rpc, start.height, start.hash);
        match unless_outpaced(&rooted.following, &node, start.height, fetch).await {
            Some(Ok(block)) => return block,
            Some(Err(fault)) => node.set_block_fault(start.height, fault),
            None => {}
        }
    }
}

pub(super) async fn run(
    rooted: &Rooted,
    mut previous: Arc<LightBlock>,
    blocks: mpsc::Sender<VerifiedBlock>,
) -> Stopped {
    loop {
        let node = source(&rooted.following, previous.header.height + 1).await;
        if let Some(fault) = read_run(rooted, &node, &mut previous, &blocks).await? {
            node.set_block_fault(previous.header.height + 1, fault);
        }
    }
}

/// Waits until a node has `height`.
async fn source(following: &Following, height: u64) -> Arc<Node> {
    let mut polls = following.polls.subscribe();
    loop {
        if let Some(node) = following.nodes.iter().filter(|node| node.serves(height)).min_by_key(|node| node.pace()) {
            return node.clone();
        }
        let _ = polls.changed().await;
    }
}

/// Reads some blocks from one node, and gives its fault if that is what ended the run.
async fn read_run(
    rooted: &Rooted,
    node: &Arc<Node>,
    previous: &mut Arc<LightBlock>,
    blocks: &mpsc::Sender<VerifiedBlock>,
) -> Result<Option<NodeFault>, Failure> {
    let first = previous.header.height + 1;
    let latest = node.usable_status().map_or(0, |status| status.latest);
    let mut heights = first..=latest.min(first + RUN_BLOCKS - 1);
    let sets = Arc::new(SetCache::new(&previous.validators));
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
                Ok(signed) => Ok::<_, Failure>(verify::link(&node.rpc, previous, signed).await),
                Err(fault) => Ok(Err(fault)),
            }
        };
        let height = previous.header.height + 1;
        let Some(outcome) = unless_outpaced(&rooted.following, node, height, read).await else { break };
        let mut block = match outcome? {
            Ok(block) => block,
            Err(fault) => return Ok(Some(fault)),
        };
        spent += began.elapsed();
        node.set_pace(spent / count);
        if block.evidence_check == EvidenceCheck::Unhashable {
            evidence::gather(&rooted.following, node, &mut block).await;
        }
        *previous = block.light.clone();
        rooted.verified.send_replace(Some(previous.clone()));
        blocks.send(block).await.map_err(|_| Failure::new("blocks are no longer recorded"))?;
    }
    Ok(None)
}

/// None if `node` takes so long that another should serve `height`. So a slow node cannot hold the others up.
async fn unless_outpaced<T>(
    following: &Following,
    node: &Arc<Node>,
    height: u64,
    work: impl Future<Output = T>,
) -> Option<T> {
    let began = Instant::now();
    let is_faster =
        |other: &Arc<Node>| !Arc::ptr_eq(other, node) && other.serves(height) && 2 * other.pace() < began.elapsed();
    let outpaced = async {
        sleep(PATIENCE).await;
        while !following.nodes.iter().any(is_faster) {
            sleep(PATIENCE / 4).await;
        }
    };
    tokio::select! {
        biased;
        value = work => Some(value),
        () = outpaced => {
            node.set_pace(began.elapsed());
            None
        }
    }
}

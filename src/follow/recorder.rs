//! Passing verified blocks to the database writer in batches, each as soon as the rules accept it.

use std::future::pending;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, timeout, timeout_at};

use super::batch::{self, BatchOutcome, Cursor, Recorded};
use super::reader;
use super::state::RootState;
use super::task::LoopResult;
use super::tip::ChainTip;
use super::verify::VerifiedBlock;
use crate::rules::{Code, Failure, Refusal};
use crate::types::Timestamp;

/// The most blocks in one transaction, and the most that wait for the next.
const BATCH_BLOCKS: usize = 64;

/// While a node has more blocks, a batch waits this long to fill.
const BATCH_TIME: Duration = Duration::from_millis(200);

const RETRY: Duration = Duration::from_millis(250);

/// A header that is less than this far ahead of the portal's clock is waited for, and not reported as a problem.
const CLOCK_SKEW_SECONDS: u64 = 30;

/// After a fork, nothing more is read under this root.
pub(super) async fn run(root_state: Arc<RootState>) -> LoopResult {
    let mut is_forked = root_state.is_forked.subscribe();
    let forked = async { is_forked.wait_for(|is_forked| *is_forked).await.is_ok() };
    tokio::select! {
        biased;
        _ = forked => {}
        stopped = read_and_record(&root_state) => return stopped,
    }
    pending().await
}

async fn read_and_record(root_state: &Arc<RootState>) -> LoopResult {
    let tip = match root_state.recorded() {
        Some(tip) => tip,
        None => record_start(root_state).await?,
    };
    let (sender, blocks) = mpsc::channel(BATCH_BLOCKS);
    tokio::select! {
        stopped = reader::run(root_state, tip.block.clone(), sender) => stopped,
        stopped = record_blocks(root_state, Cursor::at(tip), blocks) => stopped,
    }
}

/// Records the header that reading starts from.
async fn record_start(root_state: &Arc<RootState>) -> Result<ChainTip, Failure> {
    let block = Arc::new(reader::first_block(root_state).await);
    loop {
        let shared = root_state.clone();
        let first = block.clone();
        let recorded =
            root_state.follower.engine.with_session(move |session| Ok(batch::record_start(session, &shared, first)?));
        match recorded.await.map_err(Failure::new)? {
            Some(Ok(tip)) => {
                root_state.obstacle.send_replace(None);
                root_state.verified.send_replace(Some(block));
                root_state.recorded.send_replace(Some(tip.clone()));
                return Ok(tip);
            }
            Some(Err(refusal)) => pause_after_refusal(root_state, block.header.time.to_timestamp(), refusal).await?,
            None => pending().await,
        }
    }
}

async fn record_blocks(
    root_state: &Arc<RootState>,
    mut cursor: Cursor,
    mut queue: mpsc::Receiver<VerifiedBlock>,
) -> LoopResult {
    let follower = &root_state.follower;
    let mut blocks = Vec::new();
    loop {
        if blocks.is_empty() {
            blocks = next_batch(root_state, &mut queue).await;
        }
        let is_awaited = follower.engine.head().await?.first_awaited.is_some_and(|it| it.0 <= cursor.tip.height());
        if blocks.is_empty() && !is_awaited && !cursor.has_unreported_runs {
            continue;
        }
        let shared = root_state.clone();
        let recorded =
            follower.engine.with_write_context(move |context| Ok(batch::record(context, &shared, cursor, blocks)?));
        let Recorded { cursor: next, remaining, counts, refusal } = match recorded.await.map_err(Failure::new)? {
            BatchOutcome::Recorded(recorded) => recorded,
            BatchOutcome::RootEnded => pending().await,
            BatchOutcome::Overtaken => return Err(Failure::new("another process has read further")),
        };
        cursor = next;
        blocks = remaining;
        root_state.recorded.send_replace(Some(cursor.tip.clone()));
        counts.add_to(&follower.metrics);
        match refusal.zip(blocks.first()) {
            Some((refusal, block)) => {
                pause_after_refusal(root_state, block.light.header.time.to_timestamp(), refusal).await?
            }
            None => drop(root_state.obstacle.send_replace(None)),
        }
    }
}

/// Empty if no block comes for a while.
async fn next_batch(root_state: &RootState, queue: &mut mpsc::Receiver<VerifiedBlock>) -> Vec<VerifiedBlock> {
    let mut blocks = Vec::from_iter(timeout(RETRY, queue.recv()).await.ok().flatten());
    let deadline = Instant::now() + BATCH_TIME;
    while let Some(last) = blocks.last()
        && blocks.len() < BATCH_BLOCKS
        && root_state.follower.nodes.iter().any(|node| node.serves(last.light.header.height + 1))
        && let Ok(Some(next)) = timeout_at(deadline, queue.recv()).await
    {
        blocks.push(next);
    }
    blocks
}

/// Publishes why the rules refuse a header of this `time`, and pauses before the next attempt.
async fn pause_after_refusal(root_state: &RootState, time: Timestamp, refusal: Refusal) -> Result<(), Failure> {
    let engine = &root_state.follower.engine;
    let is_near = time <= engine.now(&engine.head().await?).plus_seconds(CLOCK_SKEW_SECONDS);
    root_state.obstacle.send_replace(match refusal.code {
        Code::TooEarly if is_near => None,
        Code::TooEarly => Some(format!("{}; check the portal's clock", refusal.detail)),
        _ => Some(refusal.detail),
    });
    sleep(RETRY).await;
    Ok(())
}

//! Taking verified blocks to the writer, in batches, each as soon as the rules let it in.

use std::future::pending;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, timeout, timeout_at};

use super::batch::{self, Cursor, Outcome, Recorded};
use super::reader;
use super::state::Rooted;
use super::task::Stopped;
use super::tip::Tip;
use super::verify::VerifiedBlock;
use crate::rules::{Code, Failure, Refusal};
use crate::types::Timestamp;

/// The most blocks in one transaction, and the most that wait for the next.
const BATCH_BLOCKS: usize = 64;

/// While a node has more blocks, a batch waits so long to fill.
const BATCH_TIME: Duration = Duration::from_millis(200);

const RETRY: Duration = Duration::from_millis(250);

/// A header that is ahead of the portal's clock by less is waited for without a word.
const CLOCK_SKEW_SECONDS: u64 = 30;

/// After a fork, nothing more is read under this root.
pub(super) async fn run(rooted: Arc<Rooted>) -> Stopped {
    let mut is_forked = rooted.is_forked.subscribe();
    let forked = async { is_forked.wait_for(|is_forked| *is_forked).await.is_ok() };
    tokio::select! {
        biased;
        _ = forked => {}
        stopped = read_and_record(&rooted) => return stopped,
    }
    pending().await
}

async fn read_and_record(rooted: &Arc<Rooted>) -> Stopped {
    let tip = match rooted.recorded() {
        Some(tip) => tip,
        None => record_start(rooted).await?,
    };
    let (sender, blocks) = mpsc::channel(BATCH_BLOCKS);
    tokio::select! {
        stopped = reader::run(rooted, tip.block.clone(), sender) => stopped,
        stopped = record_blocks(rooted, Cursor::at(tip), blocks) => stopped,
    }
}

/// Records the header that reading starts from.
async fn record_start(rooted: &Arc<Rooted>) -> Result<Tip, Failure> {
    let block = Arc::new(reader::first_block(rooted).await);
    loop {
        let shared = rooted.clone();
        let first = block.clone();
        let recorded =
            rooted.following.engine.with_session(move |session| Ok(batch::record_start(session, &shared, first)?));
        match recorded.await.map_err(Failure::new)? {
            Some(Ok(tip)) => {
                rooted.obstacle.send_replace(None);
                rooted.verified.send_replace(Some(block));
                rooted.recorded.send_replace(Some(tip.clone()));
                return Ok(tip);
            }
            Some(Err(refusal)) => wait_out(rooted, block.header.time.to_timestamp(), refusal).await?,
            None => pending().await,
        }
    }
}

async fn record_blocks(rooted: &Arc<Rooted>, mut cursor: Cursor, mut queue: mpsc::Receiver<VerifiedBlock>) -> Stopped {
    let following = &rooted.following;
    let mut blocks = Vec::new();
    loop {
        if blocks.is_empty() {
            blocks = next_batch(rooted, &mut queue).await;
        }
        let is_awaited = following.engine.head().await?.first_awaited.is_some_and(|it| it.0 <= cursor.tip.height());
        if blocks.is_empty() && !is_awaited && !cursor.has_unreported_runs {
            continue;
        }
        let shared = rooted.clone();
        let recorded = following.engine.with_intake(move |intake| Ok(batch::record(intake, &shared, cursor, blocks)?));
        let Recorded { cursor: next, left, counts, refusal } = match recorded.await.map_err(Failure::new)? {
            Outcome::Recorded(recorded) => recorded,
            Outcome::RootIsOver => pending().await,
            Outcome::Overtaken => return Err(Failure::new("another process has read further")),
        };
        cursor = next;
        blocks = left;
        rooted.recorded.send_replace(Some(cursor.tip.clone()));
        counts.add_to(&following.metrics);
        match refusal.zip(blocks.first()) {
            Some((refusal, block)) => wait_out(rooted, block.light.header.time.to_timestamp(), refusal).await?,
            None => drop(rooted.obstacle.send_replace(None)),
        }
    }
}

/// Empty if no block comes for a while.
async fn next_batch(rooted: &Rooted, queue: &mut mpsc::Receiver<VerifiedBlock>) -> Vec<VerifiedBlock> {
    let mut blocks = Vec::from_iter(timeout(RETRY, queue.recv()).await.ok().flatten());
    let deadline = Instant::now() + BATCH_TIME;
    while let Some(last) = blocks.last()
        && blocks.len() < BATCH_BLOCKS
        && rooted.following.nodes.iter().any(|node| node.serves(last.light.header.height + 1))
        && let Ok(Some(next)) = timeout_at(deadline, queue.recv()).await
    {
        blocks.push(next);
    }
    blocks
}

/// Says why the rules refuse a header of this `time`, and pauses before it is offered again.
async fn wait_out(rooted: &Rooted, time: Timestamp, refusal: Refusal) -> Result<(), Failure> {
    let engine = &rooted.following.engine;
    let is_near = time <= engine.now(&engine.head().await?).plus_seconds(CLOCK_SKEW_SECONDS);
    rooted.obstacle.send_replace(match refusal.code {
        Code::TooEarly if is_near => None,
        Code::TooEarly => Some(format!("{}; check the portal's clock", refusal.detail)),
        _ => Some(refusal.detail),
    });
    sleep(RETRY).await;
    Ok(())
}

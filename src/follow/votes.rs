//! Passing a node's `Vote` events to the detector. Without a websocket, the detector sees only the votes in commits.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep, sleep_until, timeout_at};

use super::node::Node;
use super::rpc::{RpcError, VoteSubscription};
use super::state::FollowerState;
use super::task::LoopResult;
use crate::formats::Message;

/// At most one batch goes to the detector in this time, which limits the load that a flooding node can cause.
const BATCH_TIME: Duration = Duration::from_millis(200);
const BATCH_EVENTS: usize = 1024;

const FIRST_RETRY: Duration = Duration::from_secs(1);
const MAX_RETRY: Duration = Duration::from_secs(16);

pub(super) async fn run(follower: Arc<FollowerState>, node: Arc<Node>) -> LoopResult {
    let mut retry = FIRST_RETRY;
    loop {
        let began = Instant::now();
        let error = match node.rpc.subscribe_to_votes().await {
            Ok(subscription) => listen(&follower, subscription).await,
            Err(error) => error,
        };
        if began.elapsed() > MAX_RETRY {
            retry = FIRST_RETRY;
        }
        if retry == FIRST_RETRY {
            tracing::info!("{} sends no vote events for now, and is polled as before: {error}", node.name);
        }
        sleep(retry).await;
        retry = MAX_RETRY.min(2 * retry);
    }
}

async fn listen(follower: &FollowerState, mut subscription: VoteSubscription) -> RpcError {
    loop {
        let mut votes = match subscription.next().await {
            Ok(first) => Vec::from_iter(first.map(Message::from)),
            Err(error) => return error,
        };
        let deadline = Instant::now() + BATCH_TIME;
        let mut ended = None;
        for _ in 1..BATCH_EVENTS {
            match timeout_at(deadline, subscription.next()).await {
                Ok(Ok(vote)) => votes.extend(vote.map(Message::from)),
                Ok(Err(error)) => {
                    ended = Some(error);
                    break;
                }
                Err(_) => break,
            }
        }
        process_votes(follower, votes).await;
        if let Some(error) = ended {
            return error;
        }
        sleep_until(deadline).await;
    }
}

/// A node never sends a vote again, so a refused batch is retried until the engine has room for it.
async fn process_votes(follower: &FollowerState, votes: Vec<Message>) {
    while !votes.is_empty() {
        match follower.engine.process_messages(votes.clone()).await {
            Ok(summary) => return follower.metrics.count_votes(&summary),
            Err(_) => sleep(FIRST_RETRY).await,
        }
    }
}

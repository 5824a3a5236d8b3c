//! Keeping the validators' monikers and operator addresses, where a node gives them.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep, timeout};

use super::rpc::RpcError;
use super::state::FollowerState;
use super::task::LoopResult;
use crate::crypto::PublicKey;
use crate::rules::Failure;
use crate::store::chain::ChainName;

const TICK: Duration = Duration::from_secs(1);

/// Names are asked for this often, and after a validator has joined.
const REFRESH: Duration = Duration::from_secs(600);

/// The least time between two requests, and the time until one that failed is made again.
const SPACING: Duration = Duration::from_secs(10);

/// For all the pages of one node.
const TIMEOUT: Duration = Duration::from_secs(60);

pub(super) async fn run(follower: Arc<FollowerState>) -> LoopResult {
    let mut last: Option<(Instant, u64)> = None;
    loop {
        sleep(TICK).await;
        let registry_seq = follower.engine.committed().head.registry_seq;
        let is_current = last.is_some_and(|(time, seq)| seq == registry_seq && time.elapsed() < REFRESH);
        if is_current || follower.usable_nodes().next().is_none() {
            continue;
        }
        if let Some(names) = fetch(&follower).await {
            store(&follower, names).await?;
            last = Some((Instant::now(), registry_seq));
        }
        sleep(SPACING).await;
    }
}

/// The first list that is not empty. None if no node answered.
async fn fetch(follower: &FollowerState) -> Option<Vec<(PublicKey, ChainName)>> {
    let nodes: Vec<_> = follower.usable_nodes().cloned().collect();
    let mut found = None;
    for node in nodes {
        match timeout(TIMEOUT, node.rpc.names()).await {
            Ok(Ok(names)) if !names.is_empty() => return Some(names),
            Ok(Ok(_) | Err(RpcError::Refused(_))) => found = Some(Vec::new()),
            _ => tracing::debug!("{} gave no names", node.name),
        }
    }
    found
}

/// Only registered validators get a row, so no node can fill the table.
async fn store(follower: &FollowerState, names: Vec<(PublicKey, ChainName)>) -> Result<(), Failure> {
    if names.is_empty() {
        return Ok(());
    }
    let by_key: HashMap<_, _> = names.into_iter().collect();
    let stored = follower.engine.with_session(move |session| {
        let mut rows = BTreeMap::new();
        for validator in session.books().all_validators()? {
            if let Some(name) = validator.keys.iter().rev().find_map(|(_, key)| by_key.get(key)) {
                rows.insert(validator.id.clone(), name.clone());
            }
        }
        Ok(session.put_chain_names(&rows)?)
    });
    stored.await.map_err(Failure::new)
}

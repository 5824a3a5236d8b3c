//! A whole portal in this process, following a simulated chain.

mod audit;
mod forks;
mod mock_node;
mod nodes;
mod portal;
mod pruning;
mod replicas;
mod states;
mod watching;

use std::time::{Duration, Instant};

use serde_json::{Value, json};

use self::mock_node::{MockNode, Reply};
use self::portal::{RunningPortal, Setup};
use crate::simulation::{Chain, Node, Plan, address};
use crate::types::Timestamp;

const TIMEOUT: Duration = Duration::from_secs(60);
const POLL: Duration = Duration::from_millis(30);

const HOUR: u64 = 3600;
const DAY: u64 = 24 * HOUR;

fn at(seconds: u64) -> Timestamp {
    Timestamp::from_millis(1_767_225_600_000).plus_seconds(seconds)
}

/// Four validators, `v0` to `v3`, up to `height`.
fn chain_of_four(height: u64) -> Chain {
    let mut chain = Chain::new("test", &["v0", "v1", "v2", "v3"].map(|name| (name, 10_000)), at(0));
    chain.mine_many(height - 1, Plan::default());
    chain
}

fn hash_at(chain: &Chain, height: u64) -> String {
    const_hex::encode_upper(chain.block(height).light.header.hash().0)
}

fn ids<const N: usize>(names: [&str; N]) -> Vec<String> {
    let mut ids = Vec::from(names.map(address));
    ids.sort();
    ids
}

async fn eventually(condition: impl AsyncFn() -> bool) {
    let deadline = Instant::now() + TIMEOUT;
    while !condition().await {
        assert!(Instant::now() < deadline, "the condition never held");
        tokio::time::sleep(POLL).await;
    }
}

#[track_caller]
fn assert_says(text: &Value, part: &str) {
    assert!(text.as_str().is_some_and(|text| text.contains(part)), "{text} does not say {part:?}");
}

//! The gauges of a followed chain. They come from the database, so every replica reports the same values.

use std::sync::atomic::AtomicU64;

use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::registry::Registry;

use crate::rules::Failure;
use crate::store::Snapshot;
use crate::types::{Position, Timestamp};
use crate::views::chain::{self, ChainState, NodeHealth, NodeState};

type Gauges<const N: usize> = Family<[(&'static str, String); N], Gauge<u64, AtomicU64>>;

/// Registers nothing if the portal follows no chain.
pub(crate) async fn register_chain(
    registry: &mut Registry,
    snapshot: &mut Snapshot,
    now: Timestamp,
) -> Result<(), Failure> {
    let Some(view) = chain::chain(snapshot, now).await? else { return Ok(()) };
    let states = Gauges::default();
    for state in ChainState::ALL {
        states.get_or_create(&[("state", state.to_string())]).set(u64::from(*state == view.state));
    }
    registry.register("chain_state", "1 for the state of the followed chain, 0 for the others", states);
    register_nodes(registry, &view.nodes);
    let Some((height, time)) = view.height.zip(view.time) else { return Ok(()) };
    registry.register("chain_height", "The last block that was read", ConstGauge::new(height.0));
    registry.register(
        "chain_block_age_seconds",
        "The age of that block",
        ConstGauge::new(now.millis_since(time) / 1000),
    );
    register_validators(registry, snapshot, height).await
}

fn register_nodes(registry: &mut Registry, nodes: &[NodeHealth]) {
    let states = Gauges::default();
    let heights = Gauges::default();
    for node in nodes {
        for state in NodeState::ALL {
            let labels = [("node", node.name.clone()), ("state", state.to_string())];
            states.get_or_create(&labels).set(u64::from(*state == node.state));
        }
        if let Some(height) = node.height {
            heights.get_or_create(&[("node", node.name.clone())]).set(height.0);
        }
    }
    registry.register("chain_node_state", "1 for the state of each node, 0 for the others", states);
    registry.register("chain_node_height", "The newest block that each node claims", heights);
}

/// Only validators in the current set have a series, so an alert about a validator ends when it leaves the set.
async fn register_validators(
    registry: &mut Registry,
    snapshot: &mut Snapshot,
    height: Position,
) -> Result<(), Failure> {
    let window = Gauges::default();
    let missed = Gauges::default();
    let missed_in_a_row = Gauges::default();
    for (validator, uptime) in chain::uptimes(snapshot).await? {
        if uptime.strip.last().is_some_and(|newest| newest.to.0 + 1 >= height.0) {
            let labels = [("validator", validator.to_string())];
            window.get_or_create(&labels).set(uptime.window);
            missed.get_or_create(&labels).set(uptime.missed);
            missed_in_a_row.get_or_create(&labels).set(uptime.missed_in_a_row);
        }
    }
    registry.register("validator_window_blocks", "How many blocks a validator's uptime covers", window);
    registry.register("validator_missed_blocks", "How many of those it missed", missed);
    registry.register("validator_missed_in_a_row", "How many it has missed since it last signed", missed_in_a_row);
    Ok(())
}

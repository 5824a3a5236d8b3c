//! Storing the nodes' health, for `GET /chain` on every replica, and logging its changes.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::sleep;

use super::node::Node;
use super::state::RootState;
use super::task::LoopResult;
use crate::engine::Engine;
use crate::rules::Failure;
use crate::store::chain::{Health, NodeHealth, NodeState};
use crate::types::Timestamp;
use crate::views::chain::{self, ChainState, ChainView};

const TICK: Duration = Duration::from_millis(200);

const STATE_POLL: Duration = Duration::from_secs(1);

/// The health record is written this often even if it is unchanged, which shows that a follower is running.
const HEARTBEAT_SECONDS: u64 = 10;

fn health_of(nodes: &[Arc<Node>], needed: u64, obstacle: Option<String>) -> Health {
    Health {
        nodes: nodes.iter().map(|node| node.health(needed)).collect(),
        is_starting: !nodes.iter().all(|node| node.was_polled()),
        obstacle,
        written_at: Timestamp::now(),
    }
}

/// Stores that the nodes have not been polled yet, unless another replica has just stored their health.
pub(super) async fn store_initial(engine: &Engine, nodes: &[Arc<Node>]) -> Result<(), Failure> {
    let health = health_of(nodes, 0, None);
    let is_shared = engine.store().is_shared();
    let stored = engine.snapshot().await?.chain_health().await?;
    if is_shared && stored.is_some_and(|it| it.written_at.plus_seconds(2 * HEARTBEAT_SECONDS) > health.written_at) {
        return Ok(());
    }
    store(engine, health).await
}

async fn store(engine: &Engine, health: Health) -> Result<(), Failure> {
    engine.with_session(move |session| Ok(session.set_chain_health(&health)?)).await.map_err(Failure::new)
}

pub(super) async fn run(root_state: Arc<RootState>) -> LoopResult {
    let engine = &root_state.follower.engine;
    let mut stored: Option<Health> = None;
    loop {
        sleep(TICK).await;
        let obstacle = root_state.obstacle.borrow().clone();
        let health = health_of(&root_state.follower.nodes, root_state.next_height(), obstacle);
        let is_current = |stored: &Health| {
            health.written_at.millis_since(stored.written_at) < HEARTBEAT_SECONDS * 1000
                && health == Health { written_at: health.written_at, ..stored.clone() }
        };
        if stored.as_ref().is_some_and(is_current) {
            continue;
        }
        for (index, node) in health.nodes.iter().enumerate() {
            let before = stored.as_ref().filter(|it| !it.is_starting).map(|it| it.nodes[index].state);
            if !health.is_starting && before != Some(node.state) {
                log_node(node);
            }
        }
        store(engine, health.clone()).await?;
        stored = Some(health);
    }
}

fn log_node(node: &NodeHealth) {
    match &node.detail {
        Some(detail) if node.state != NodeState::Ok => tracing::warn!("{} is {}: {detail}", node.name, node.state),
        _ => tracing::info!("{} is ok", node.name),
    }
}

/// Logs each change of the chain's state. A fork or a halt changes it while the nodes' health stays the same.
pub(super) async fn log_states(engine: Engine) -> LoopResult {
    let mut logged = None;
    loop {
        sleep(STATE_POLL).await;
        let mut snapshot = engine.snapshot().await?;
        let now = engine.now(&snapshot.head);
        let view = chain::chain(&mut snapshot, now).await?;
        let Some(ChainView { state, detail, .. }) = view.filter(|view| logged != Some(view.state)) else { continue };
        logged = Some(state);
        let detail = detail.map(|detail| format!(": {detail}")).unwrap_or_default();
        match state {
            ChainState::Following | ChainState::CatchingUp => tracing::info!("the chain's state is {state}{detail}"),
            _ => tracing::warn!("the chain's state is {state}{detail}"),
        }
    }
}

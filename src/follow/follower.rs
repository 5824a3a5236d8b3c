//! The worker that starts all the tasks of following a chain.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::watch;
use tokio::time::{sleep, timeout};

use super::config::Config;
use super::state::{FollowerState, RootState};
use super::task::{self, LoopResult, Tasks};
use super::{health, monitor, names, recorder, relay, votes};
use crate::engine::Engine;
use crate::metrics::Metrics;
use crate::rules::Failure;
use crate::worker::{self, Target, Worker, WorkerContext};

pub(super) const LEASE: &str = "follower";
const ROOT_POLL: Duration = Duration::from_millis(250);
const STOP_TIMEOUT: Duration = Duration::from_secs(2);

/// The checked settings, ready to run. None on a portal that follows no chain.
pub(crate) struct Follower(pub(super) Option<Arc<Config>>);

impl Follower {
    /// Follows, whenever no other replica does, until `shutdown` completes.
    pub async fn run(self, engine: &Engine, metrics: &Metrics, shutdown: impl Future<Output = ()>) {
        let Some(config) = self.0 else { return shutdown.await };
        let (stop, is_stopping) = watch::channel(false);
        let context = WorkerContext { engine: engine.clone(), metrics: metrics.clone(), is_stopping };
        let target = Target { label: "the followed chain".into(), key: LEASE.into() };
        let task = task::spawn(worker::run(FollowWorker { target, config }, context));
        shutdown.await;
        stop.send_replace(true);
        let _ = timeout(STOP_TIMEOUT, task.join()).await;
    }
}

struct FollowWorker {
    target: Target,
    config: Arc<Config>,
}

impl Worker for FollowWorker {
    fn target(&self) -> &Target {
        &self.target
    }

    async fn work(&self, context: &WorkerContext) -> Result<(), Failure> {
        let follower = Arc::new(FollowerState::new(context, self.config.clone()));
        let mut tasks = Tasks::default();
        for node in &follower.nodes {
            tasks.spawn(votes::run(follower.clone(), node.clone()));
        }
        tasks.spawn(health::log_states(context.engine.clone()));
        tasks.spawn(names::run(follower.clone()));
        if let Some(relay) = self.config.relay {
            tasks.spawn(relay::run(follower.clone(), relay));
        }
        tasks.spawn(follow_each_root(follower));
        context.unless_stopping(tasks.first_failure()).await.map_or(Ok(()), Err)
    }
}

/// Runs the tasks that depend on the root, and restarts them whenever governance sets another.
async fn follow_each_root(follower: Arc<FollowerState>) -> LoopResult {
    loop {
        let root_state = Arc::new(RootState::load(follower.clone()).await?);
        let mut tasks = Tasks::default();
        for node in &follower.nodes {
            node.forget_faults();
            tasks.spawn(monitor::run(root_state.clone(), node.clone()));
        }
        tasks.spawn(health::run(root_state.clone()));
        tasks.spawn(recorder::run(root_state.clone()));
        tokio::select! {
            failure = tasks.first_failure() => return Err(failure),
            changed = next_root(&root_state) => changed?,
        }
    }
}

async fn next_root(root_state: &RootState) -> Result<(), Failure> {
    let engine = &root_state.follower.engine;
    let mut network_seq = None;
    loop {
        if network_seq != Some(engine.head().await?.network_seq) {
            let snapshot = engine.snapshot().await?;
            if snapshot.network.root != Some(root_state.root) {
                return Ok(());
            }
            network_seq = Some(snapshot.head.network_seq);
        }
        sleep(ROOT_POLL).await;
    }
}

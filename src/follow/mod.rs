//! Following a CometBFT chain through nodes that are not trusted.
//!
//! ```text
//! monitor (one for each node) ── status, forks ──┐
//! reader: fetch and verify, in parallel ─────────┴→ recorder: rules, votes, evidence, uptime, in one transaction
//! ```
//!
//! Beside these run the vote subscriptions, names, the relay, and the health record that `GET /chain` is made of.

mod attendance;
mod batch;
mod downtime;
mod evidence;
mod fork;
mod health;
mod monitor;
mod names;
mod node;
mod reader;
mod recorder;
mod relay;
pub(crate) mod rpc;
mod settings;
mod state;
mod task;
#[cfg(test)]
mod tests;
mod tip;
mod verify;
mod votes;

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::watch;
use tokio::time::{sleep, timeout};

pub(crate) use self::relay::Relay;
use self::settings::Config;
pub(crate) use self::settings::Settings;
use self::state::{Following, Rooted};
use self::task::{Stopped, Tasks};
use crate::engine::Engine;
use crate::metrics::Metrics;
use crate::outbound::Target;
use crate::outbound::worker::{self, Context, Worker};
use crate::rules::Failure;

const LEASE: &str = "follower";
const ROOT_POLL: Duration = Duration::from_millis(250);
const STOP_TIMEOUT: Duration = Duration::from_secs(2);

/// Settings that have been checked. None on a portal that follows nothing.
pub(crate) struct Follower(Option<Arc<Config>>);

impl Follower {
    /// Follows, whenever no other replica does, until `shutdown` completes.
    pub async fn run(self, engine: &Engine, metrics: &Metrics, shutdown: impl Future<Output = ()>) {
        let Some(config) = self.0 else { return shutdown.await };
        let (stop, is_stopping) = watch::channel(false);
        let context = Context { engine: engine.clone(), metrics: metrics.clone(), is_stopping };
        let target = Target { label: "the followed chain".into(), key: LEASE.into() };
        let task = task::spawn(worker::perform(FollowWorker { target, config }, context));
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

    async fn work(&self, context: &Context) -> Result<(), Failure> {
        let following = Arc::new(Following::new(context, self.config.clone()));
        let mut tasks = Tasks::default();
        for node in &following.nodes {
            tasks.spawn(votes::run(following.clone(), node.clone()));
        }
        tasks.spawn(health::log_states(context.engine.clone()));
        tasks.spawn(names::run(following.clone()));
        if let Some(relay) = self.config.relay {
            tasks.spawn(relay::run(following.clone(), relay));
        }
        tasks.spawn(follow_each_root(following));
        context.unless_stopping(tasks.first_failure()).await.map_or(Ok(()), Err)
    }
}

/// All that depends on the root starts afresh when governance sets another.
async fn follow_each_root(following: Arc<Following>) -> Stopped {
    loop {
        let rooted = Arc::new(Rooted::load(following.clone()).await?);
        let mut tasks = Tasks::default();
        for node in &following.nodes {
            node.forget_faults();
            tasks.spawn(monitor::run(rooted.clone(), node.clone()));
        }
        tasks.spawn(health::run(rooted.clone()));
        tasks.spawn(recorder::run(rooted.clone()));
        tokio::select! {
            failure = tasks.first_failure() => return Err(failure),
            changed = next_root(&rooted) => changed?,
        }
    }
}

async fn next_root(rooted: &Rooted) -> Result<(), Failure> {
    let engine = &rooted.following.engine;
    let mut network_seq = None;
    loop {
        if network_seq != Some(engine.head().await?.network_seq) {
            let snapshot = engine.snapshot().await?;
            if snapshot.network.root != Some(rooted.root) {
                return Ok(());
            }
            network_seq = Some(snapshot.head.network_seq);
        }
        sleep(ROOT_POLL).await;
    }
}

//! What the follower's tasks share.

use std::sync::Arc;

use tokio::sync::watch;

use super::config::Config;
use super::node::Node;
use super::tip::ChainTip;
use crate::engine::Engine;
use crate::formats::cometbft::LightBlock;
use crate::metrics::Metrics;
use crate::rules::Failure;
use crate::rules::records::network::Root;
use crate::store::Session;
use crate::types::Digest;
use crate::worker::WorkerContext;

/// The state that lasts while this process holds the follower's lease.
pub(super) struct FollowerState {
    pub engine: Engine,
    pub metrics: Metrics,
    pub config: Arc<Config>,
    pub nodes: Vec<Arc<Node>>,
    /// Marked as changed whenever a node has been polled.
    pub polls: watch::Sender<()>,
}

impl FollowerState {
    pub fn new(context: &WorkerContext, config: Arc<Config>) -> Self {
        Self {
            engine: context.engine.clone(),
            metrics: context.metrics.clone(),
            nodes: config.nodes(),
            config,
            polls: watch::Sender::new(()),
        }
    }

    /// The nodes that have answered, and have no current fault.
    pub fn usable_nodes(&self) -> impl Iterator<Item = &Arc<Node>> {
        self.nodes.iter().filter(|node| node.usable_status().is_some())
    }
}

/// The header that reading starts from when no block is stored.
#[derive(Clone, Copy)]
pub(super) struct StartHeader {
    pub height: u64,
    pub hash: Digest,
}

/// The state that lasts until governance sets another root.
pub(super) struct RootState {
    pub follower: Arc<FollowerState>,
    pub root: Root,
    /// The root, or the last journalled header of a database that was restored from an export.
    pub start: StartHeader,
    /// The last block in the database.
    pub recorded: watch::Sender<Option<ChainTip>>,
    /// The last block that was verified. It runs ahead of `recorded`.
    pub verified: watch::Sender<Option<Arc<LightBlock>>>,
    pub is_forked: watch::Sender<bool>,
    /// Why the next verified block cannot be recorded yet.
    pub obstacle: watch::Sender<Option<String>>,
}

impl RootState {
    pub async fn load(follower: Arc<FollowerState>) -> Result<Self, Failure> {
        let mut snapshot = follower.engine.snapshot().await?;
        let network = snapshot.network.clone();
        let root = network.root.ok_or_else(|| Failure::new("the network has no root"))?;
        let start = match &network.header {
            Some(header) => StartHeader { height: header.height.0, hash: header.hash },
            None => StartHeader { height: root.height.0, hash: root.hash },
        };
        let has_progress = snapshot.chain_progress().await?.is_some_and(|progress| progress.root_seq == root.seq);
        let tip = if has_progress { ChainTip::load(&mut snapshot).await? } else { None };
        let is_forked = snapshot.chain_fork().await?.is_some_and(|fork| fork.root_seq == root.seq);
        Ok(Self {
            follower,
            root,
            start,
            verified: watch::Sender::new(tip.as_ref().map(|tip| tip.block.clone())),
            recorded: watch::Sender::new(tip),
            is_forked: watch::Sender::new(is_forked),
            obstacle: watch::Sender::new(None),
        })
    }

    pub fn recorded(&self) -> Option<ChainTip> {
        self.recorded.borrow().clone()
    }

    pub fn verified(&self) -> Option<Arc<LightBlock>> {
        self.verified.borrow().clone()
    }

    pub fn is_forked(&self) -> bool {
        *self.is_forked.borrow()
    }

    /// The next height to read.
    pub fn next_height(&self) -> u64 {
        self.verified().map_or(self.start.height, |block| block.header.height + 1)
    }

    /// Whether, in this transaction, the root is still the network's and no fork has been found under it.
    pub fn is_current_in(&self, session: &mut Session) -> Result<bool, Failure> {
        let is_forked = session.chain_fork()?.is_some_and(|fork| fork.root_seq == self.root.seq);
        Ok(!is_forked && session.books().network().root == Some(self.root))
    }
}

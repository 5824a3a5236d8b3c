//! What the follower's tasks share.

use std::sync::Arc;

use tokio::sync::watch;

use super::node::Node;
use super::settings::Config;
use super::tip::Tip;
use crate::engine::Engine;
use crate::formats::cometbft::LightBlock;
use crate::metrics::Metrics;
use crate::outbound::worker::Context;
use crate::rules::Failure;
use crate::rules::network::Root;
use crate::store::Session;
use crate::types::Digest;

/// It lasts for as long as this process is the one that follows.
pub(super) struct Following {
    pub engine: Engine,
    pub metrics: Metrics,
    pub config: Arc<Config>,
    pub nodes: Vec<Arc<Node>>,
    /// Marked as changed whenever a node has been polled.
    pub polls: watch::Sender<()>,
}

impl Following {
    pub fn new(context: &Context, config: Arc<Config>) -> Self {
        Self {
            engine: context.engine.clone(),
            metrics: context.metrics.clone(),
            nodes: config.nodes(),
            config,
            polls: watch::Sender::new(()),
        }
    }

    /// The nodes that have answered, and have no fault that stands.
    pub fn usable_nodes(&self) -> impl Iterator<Item = &Arc<Node>> {
        self.nodes.iter().filter(|node| node.usable_status().is_some())
    }
}

/// The header that reading starts from when no block is stored.
#[derive(Clone, Copy)]
pub(super) struct Start {
    pub height: u64,
    pub hash: Digest,
}

/// It lasts for as long as the root stays the same.
pub(super) struct Rooted {
    pub following: Arc<Following>,
    pub root: Root,
    /// The root, or the last journalled header of a database that was restored from an export.
    pub start: Start,
    /// The last block in the database.
    pub recorded: watch::Sender<Option<Tip>>,
    /// The last block that was verified. It runs ahead of `recorded`.
    pub verified: watch::Sender<Option<Arc<LightBlock>>>,
    pub is_forked: watch::Sender<bool>,
    /// Why the next verified block cannot be recorded yet.
    pub obstacle: watch::Sender<Option<String>>,
}

impl Rooted {
    pub async fn load(following: Arc<Following>) -> Result<Self, Failure> {
        let mut snapshot = following.engine.snapshot().await?;
        let network = snapshot.network.clone();
        let root = network.root.ok_or_else(|| Failure::new("the network has no root"))?;
        let start = match &network.header {
            Some(header) => Start { height: header.height.0, hash: header.hash },
            None => Start { height: root.height.0, hash: root.hash },
        };
        let has_progress = snapshot.chain_progress().await?.is_some_and(|progress| progress.root_seq == root.seq);
        let tip = if has_progress { Tip::load(&mut snapshot).await? } else { None };
        let is_forked = snapshot.chain_fork().await?.is_some_and(|fork| fork.root_seq == root.seq);
        Ok(Self {
            following,
            root,
            start,
            verified: watch::Sender::new(tip.as_ref().map(|tip| tip.block.clone())),
            recorded: watch::Sender::new(tip),
            is_forked: watch::Sender::new(is_forked),
            obstacle: watch::Sender::new(None),
        })
    }

    pub fn recorded(&self) -> Option<Tip> {
        self.recorded.borrow().clone()
    }

    pub fn verified(&self) -> Option<Arc<LightBlock>> {
        self.verified.borrow().clone()
    }

    pub fn is_forked(&self) -> bool {
        *self.is_forked.borrow()
    }

    /// The height that a node must have to be of use.
    pub fn next_height(&self) -> u64 {
        self.verified().map_or(self.start.height, |block| block.header.height + 1)
    }

    /// Whether the root still holds in this transaction, with no fork found under it.
    pub fn holds_in(&self, session: &mut Session) -> Result<bool, Failure> {
        let is_forked = session.chain_fork()?.is_some_and(|fork| fork.root_seq == self.root.seq);
        Ok(!is_forked && session.books().network().root == Some(self.root))
    }
}

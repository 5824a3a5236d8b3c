//! The state of the chain follower, computed from what it has stored and from the books.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::rules::Failure;
use crate::rules::records::network::Network;
use crate::store::Snapshot;
use crate::store::chain::{ForkRecord, Health, NodeHealth, NodeState, Progress};
use crate::types::{Position, Timestamp, keywords};

/// The follower writes its health every few seconds. After this long without a write, no follower is running.
const STALE_SECONDS: u64 = 60;

const HALT_SECONDS: u64 = 60;

/// A fast chain can make this many blocks between two polls, so a lag up to it is not `catching_up`.
const MAX_LAG: u64 = 5;

keywords! {
    /// Whether the portal is keeping up with the chain, and if not, why.
    pub(crate) enum ChainState {
        Following = "following",
        CatchingUp = "catching_up",
        /// The nodes answer, with no new block for a minute.
        Halted = "halted",
        /// No node is usable.
        Unreachable = "unreachable",
        /// Two blocks at one height have valid commits.
        Forked = "forked",
        /// The last journalled header is older than the policy's `trust_seconds`.
        Untrusted = "untrusted",
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Chain)]
pub(crate) struct ChainView {
    pub state: ChainState,
    /// For people: the cause of the state, and how to fix it. Null while all is well.
    pub detail: Option<String>,
    /// Every answer reflects the blocks up to this one. Null until a node has served the root.
    pub height: Option<Position>,
    /// That block's time.
    pub time: Option<Timestamp>,
    pub nodes: Vec<NodeHealth>,
}

/// None on a portal that follows nothing.
pub(crate) async fn chain(snapshot: &mut Snapshot, now: Timestamp) -> Result<Option<ChainView>, Failure> {
    let Some(health) = snapshot.chain_health().await? else { return Ok(None) };
    let root_seq = snapshot.network.root.map(|root| root.seq);
    let progress = snapshot.chain_progress().await?.filter(|progress| Some(progress.root_seq) == root_seq);
    let fork = snapshot.chain_fork().await?.filter(|fork| Some(fork.root_seq) == root_seq);
    let trouble = fork.map(forked).or_else(|| untrusted(&snapshot.network, now));
    let (state, detail) = trouble.or_else(|| lag(&health, progress.as_ref(), now)).unzip();
    Ok(Some(ChainView {
        state: state.unwrap_or(ChainState::Following),
        detail,
        height: progress.as_ref().map(|progress| Position(progress.height)),
        time: progress.map(|progress| progress.time),
        nodes: health.nodes,
    }))
}

fn forked(ForkRecord { height, hashes: [followed, other], node, .. }: ForkRecord) -> (ChainState, String) {
    let detail = format!(
        "two blocks at height {height} have valid commits: {followed}, which was followed, and {other}, which {node} \
         serves. Find out which the network keeps, and have governance sign trust_header with that height and hash"
    );
    (ChainState::Forked, detail)
}

fn untrusted(network: &Network, now: Timestamp) -> Option<(ChainState, String)> {
    let header = network.header.as_ref().filter(|_| !network.is_trusted(now))?;
    let trust_seconds = network.policy.trust_seconds;
    let detail = format!(
        "the last journalled header, at height {} and of {}, is older than trust_seconds ({trust_seconds}). Have \
         governance sign trust_header with a recent height and its hash, from a source that it trusts",
        header.height, header.time
    );
    Some((ChainState::Untrusted, detail))
}

/// Why the portal has no fresh block, if it has none.
fn lag(health: &Health, progress: Option<&Progress>, now: Timestamp) -> Option<(ChainState, String)> {
    let system_now = Timestamp::now();
    if health.written_at.plus_seconds(STALE_SECONDS) < system_now {
        return Some((ChainState::Unreachable, "no process follows the chain; start one with --follow".into()));
    }
    let height = progress.map_or(0, |progress| progress.height);
    let is_quiet = progress.is_none_or(|progress| {
        now.millis_since(progress.read_at).max(system_now.millis_since(progress.written_at)) >= HALT_SECONDS * 1000
    });
    let heights = |state| health.nodes.iter().filter(move |node| node.state == state).filter_map(|node| node.height);
    // A node can claim any height, so use the lowest claim that is not behind the portal.
    let lowest_claim = heights(NodeState::Ok).filter(|claimed| claimed.0 >= height).min();
    let catching_up = |detail: String| Some((ChainState::CatchingUp, detail));
    let Some(Position(newest)) = lowest_claim.or_else(|| heights(NodeState::Ok).max()) else {
        if health.is_starting {
            return catching_up("the nodes are being asked".into());
        }
        if !is_quiet && heights(NodeState::Behind).any(|behind| behind.0 >= height) {
            return catching_up("the nodes are themselves catching up".into());
        }
        return Some((ChainState::Unreachable, no_usable_node(&health.nodes)));
    };
    match (&health.obstacle, progress) {
        (Some(obstacle), _) => catching_up(obstacle.clone()),
        (None, None) => catching_up("the root is being read".into()),
        _ if newest > height + MAX_LAG => catching_up(format!("{} blocks are left to read", newest - height)),
        (None, Some(progress)) if is_quiet && newest <= height && !health.is_starting => {
            let detail = format!(
                "the nodes answer, and have had no block since {height} of {}. If an explorer shows newer ones, the \
                 nodes are stuck; if not, the chain has halted, and following goes on when it does",
                progress.time
            );
            Some((ChainState::Halted, detail))
        }
        _ => None,
    }
}

fn no_usable_node(nodes: &[NodeHealth]) -> String {
    let cause = |node: &NodeHealth| format!("{}: {}", node.name, node.detail.as_deref().unwrap_or(node.state.as_str()));
    let causes: Vec<_> = nodes.iter().map(cause).collect();
    format!("no node is usable; fix one, or add another with --follow. {}", causes.join(". "))
}

//! A followed node, with its last status and its faults.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::rpc::{NodeStatus, RpcClient, RpcError};
use crate::formats::cometbft::{Header, VerifyError};
use crate::store::chain::{NodeHealth, NodeState};
use crate::types::Position;

/// The most postponed blocks that are kept for one node. Beyond it, the oldest is dropped.
const MAX_POSTPONED: usize = 256;

/// Why a node cannot be used for now.
#[derive(Clone, Debug)]
pub(super) struct NodeFault {
    /// Unreachable or faulty.
    state: NodeState,
    pub detail: String,
    /// The node's `Retry-After`.
    pub wait: Option<Duration>,
}

impl NodeFault {
    pub fn faulty(detail: String) -> Self {
        Self { state: NodeState::Faulty, detail, wait: None }
    }

    /// A chain whose keys cannot be checked is not the node's fault.
    pub fn unverified(height: u64, error: &VerifyError) -> Self {
        let state = if error.is_unsupported() { NodeState::Unreachable } else { NodeState::Faulty };
        Self { state, detail: format!("its block {height} fails verification: {error}"), wait: None }
    }
}

impl From<RpcError> for NodeFault {
    fn from(error: RpcError) -> Self {
        let detail = error.to_string();
        match error {
            RpcError::Malformed(_) => Self::faulty(detail),
            RpcError::RateLimited { wait } => Self { state: NodeState::Unreachable, detail, wait },
            RpcError::NoAnswer(_) | RpcError::Refused(_) => Self { state: NodeState::Unreachable, detail, wait: None },
        }
    }
}

pub(super) struct Node {
    pub name: String,
    pub rpc: Arc<RpcClient>,
    observed: Mutex<Observations>,
}

#[derive(Default)]
struct Observations {
    status: Option<NodeStatus>,
    is_behind: bool,
    /// The last poll failed.
    poll_fault: Option<ActiveFault>,
    /// A height that the node failed to serve, and has not served since.
    block_fault: Option<(u64, ActiveFault)>,
    /// The time per block in its last run.
    time_per_block: Duration,
    /// Blocks with evidence that cannot be hashed, which are still to be fetched from this node.
    postponed: VecDeque<Header>,
}

struct ActiveFault {
    fault: NodeFault,
    is_repeated: bool,
}

impl Observations {
    fn faults(&self) -> impl Iterator<Item = &ActiveFault> {
        self.poll_fault.iter().chain(self.block_fault.iter().map(|(_, fault)| fault))
    }

    /// The fault for `GET /chain`. A false answer is shown at once. A failed request is shown when it is repeated or
    /// the node has never answered, so that the state does not flap.
    fn shown_fault(&self) -> Option<&NodeFault> {
        let faulty = self.faults().find(|it| it.fault.state == NodeState::Faulty);
        faulty.or_else(|| self.faults().find(|it| it.is_repeated || self.status.is_none())).map(|it| &it.fault)
    }
}

impl Node {
    pub fn new(number: usize, rpc: Arc<RpcClient>) -> Self {
        Self { name: format!("node-{number}"), rpc, observed: Mutex::default() }
    }

    fn observed(&self) -> MutexGuard<'_, Observations> {
        self.observed.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Its last status, unless it has a current fault.
    pub fn usable_status(&self) -> Option<NodeStatus> {
        let observed = self.observed();
        observed.status.clone().filter(|_| observed.faults().next().is_none())
    }

    /// Whether it is usable, and says that it has this height.
    pub fn serves(&self, height: u64) -> bool {
        self.usable_status().is_some_and(|status| (status.earliest..=status.latest).contains(&height))
    }

    pub fn was_polled(&self) -> bool {
        let observed = self.observed();
        observed.status.is_some() || observed.poll_fault.is_some()
    }

    pub fn set_status(&self, status: NodeStatus, is_behind: bool) {
        let mut observed = self.observed();
        observed.status = Some(status);
        observed.is_behind = is_behind;
    }

    pub fn set_poll_fault(&self, fault: Option<NodeFault>) {
        let mut observed = self.observed();
        observed.poll_fault = fault.map(|fault| ActiveFault { fault, is_repeated: observed.poll_fault.is_some() });
    }

    /// The height that it failed to serve.
    pub fn failed_height(&self) -> Option<u64> {
        self.observed().block_fault.as_ref().map(|(height, _)| *height)
    }

    pub fn set_block_fault(&self, height: u64, fault: NodeFault) {
        let mut observed = self.observed();
        observed.block_fault = Some((height, ActiveFault { fault, is_repeated: observed.block_fault.is_some() }));
    }

    pub fn clear_block_fault(&self) {
        self.observed().block_fault = None;
    }

    /// Called for a new root, under which an answer that failed verification may pass.
    pub fn forget_faults(&self) {
        let mut observed = self.observed();
        observed.block_fault = None;
        observed.postponed.clear();
        observed.poll_fault.take_if(|it| it.fault.state == NodeState::Faulty);
    }

    pub fn postpone(&self, header: Header) {
        let postponed = &mut self.observed().postponed;
        if postponed.len() == MAX_POSTPONED {
            postponed.pop_front();
        }
        postponed.push_back(header);
    }

    pub fn take_postponed(&self, heights: RangeInclusive<u64>) -> Option<Header> {
        let postponed = &mut self.observed().postponed;
        postponed.remove(postponed.iter().position(|header| heights.contains(&header.height))?)
    }

    /// Zero until it has been measured, so that each node is tried.
    pub fn time_per_block(&self) -> Duration {
        self.observed().time_per_block
    }

    pub fn set_time_per_block(&self, per_block: Duration) {
        self.observed().time_per_block = per_block;
    }

    /// `needed` is the next height that the portal has to read.
    pub fn health(&self, needed: u64) -> NodeHealth {
        let observed = self.observed();
        let (state, detail) = match (observed.shown_fault(), &observed.status) {
            (Some(fault), _) => (fault.state, Some(self.rpc.redact(&fault.detail))),
            (None, None) => (NodeState::Unreachable, Some("it has not answered yet".into())),
            (None, Some(NodeStatus { earliest, .. })) if *earliest > needed => {
                let detail = format!(
                    "it has pruned height {needed}, and its lowest is {earliest}; follow a node that has the older \
                     blocks, or have governance skip them with trust_header"
                );
                (NodeState::Unreachable, Some(detail))
            }
            (None, Some(status)) if status.is_catching_up => (NodeState::Behind, Some("it is catching up".into())),
            (None, Some(_)) if observed.is_behind => (NodeState::Behind, Some("it lacks the newest blocks".into())),
            (None, Some(_)) => (NodeState::Ok, None),
        };
        let height = observed.status.as_ref().map(|status| Position(status.latest));
        NodeHealth { name: self.name.clone(), state, height, detail }
    }
}

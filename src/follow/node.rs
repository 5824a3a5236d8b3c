//! A node, and what has been seen of it.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::rpc::{Rpc, RpcError, Status};
use crate::formats::cometbft::{Header, VerifyError};
use crate::store::chain::{NodeHealth, NodeState};
use crate::types::Position;

/// Past this, the oldest block that a node still owes is given up.
const MAX_POSTPONED: usize = 256;

/// Why a node is of no use for now.
#[derive(Clone, Debug)]
pub(super) struct NodeFault {
    /// Unreachable or faulty.
    state: NodeState,
    pub detail: String,
    /// How long the node asked to be left alone.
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
    pub rpc: Arc<Rpc>,
    seen: Mutex<Seen>,
}

#[derive(Default)]
struct Seen {
    status: Option<Status>,
    is_behind: bool,
    /// The last poll failed.
    poll_fault: Option<StandingFault>,
    /// It failed to serve this height, and has not served it since.
    block_fault: Option<(u64, StandingFault)>,
    /// How long it last took for a block.
    pace: Duration,
    /// The headers of blocks that it has yet to be asked for.
    postponed: VecDeque<Header>,
}

struct StandingFault {
    fault: NodeFault,
    is_repeated: bool,
}

impl Seen {
    fn faults(&self) -> impl Iterator<Item = &StandingFault> {
        self.poll_fault.iter().chain(self.block_fault.iter().map(|(_, fault)| fault))
    }

    /// One failed request is not shown, so that the state does not flap. A false answer is, and goes first.
    fn shown_fault(&self) -> Option<&NodeFault> {
        let faulty = self.faults().find(|it| it.fault.state == NodeState::Faulty);
        faulty.or_else(|| self.faults().find(|it| it.is_repeated || self.status.is_none())).map(|it| &it.fault)
    }
}

impl Node {
    pub fn new(number: usize, rpc: Arc<Rpc>) -> Self {
        Self { name: format!("node-{number}"), rpc, seen: Mutex::default() }
    }

    fn seen(&self) -> MutexGuard<'_, Seen> {
        self.seen.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Its last status, unless a fault stands.
    pub fn usable_status(&self) -> Option<Status> {
        let seen = self.seen();
        seen.status.clone().filter(|_| seen.faults().next().is_none())
    }

    /// Whether it is usable, and says that it has this height.
    pub fn serves(&self, height: u64) -> bool {
        self.usable_status().is_some_and(|status| (status.earliest..=status.latest).contains(&height))
    }

    pub fn was_polled(&self) -> bool {
        let seen = self.seen();
        seen.status.is_some() || seen.poll_fault.is_some()
    }

    pub fn set_status(&self, status: Status, is_behind: bool) {
        let mut seen = self.seen();
        seen.status = Some(status);
        seen.is_behind = is_behind;
    }

    pub fn set_poll_fault(&self, fault: Option<NodeFault>) {
        let mut seen = self.seen();
        seen.poll_fault = fault.map(|fault| StandingFault { fault, is_repeated: seen.poll_fault.is_some() });
    }

    /// The height that it failed to serve.
    pub fn failed_height(&self) -> Option<u64> {
        self.seen().block_fault.as_ref().map(|(height, _)| *height)
    }

    pub fn set_block_fault(&self, height: u64, fault: NodeFault) {
        let mut seen = self.seen();
        seen.block_fault = Some((height, StandingFault { fault, is_repeated: seen.block_fault.is_some() }));
    }

    pub fn clear_block_fault(&self) {
        self.seen().block_fault = None;
    }

    /// What was false under one root may be true under the next.
    pub fn forget_faults(&self) {
        let mut seen = self.seen();
        seen.block_fault = None;
        seen.postponed.clear();
        seen.poll_fault.take_if(|it| it.fault.state == NodeState::Faulty);
    }

    pub fn postpone(&self, header: Header) {
        let postponed = &mut self.seen().postponed;
        if postponed.len() == MAX_POSTPONED {
            postponed.pop_front();
        }
        postponed.push_back(header);
    }

    pub fn take_postponed(&self, heights: RangeInclusive<u64>) -> Option<Header> {
        let postponed = &mut self.seen().postponed;
        postponed.remove(postponed.iter().position(|header| heights.contains(&header.height))?)
    }

    /// Zero until it has been measured, so that each node is tried.
    pub fn pace(&self) -> Duration {
        self.seen().pace
    }

    pub fn set_pace(&self, per_block: Duration) {
        self.seen().pace = per_block;
    }

    /// `needed` is the next height that the portal has to read.
    pub fn health(&self, needed: u64) -> NodeHealth {
        let seen = self.seen();
        let (state, detail) = match (seen.shown_fault(), &seen.status) {
            (Some(fault), _) => (fault.state, Some(self.rpc.scrub(&fault.detail))),
            (None, None) => (NodeState::Unreachable, Some("it has not answered yet".into())),
            (None, Some(Status { earliest, .. })) if *earliest > needed => {
                let detail = format!(
                    "it has pruned height {needed}, and its lowest is {earliest}; follow a node that has the older \
                     blocks, or have governance skip them with trust_header"
                );
                (NodeState::Unreachable, Some(detail))
            }
            (None, Some(status)) if status.is_catching_up => (NodeState::Behind, Some("it is catching up".into())),
            (None, Some(_)) if seen.is_behind => (NodeState::Behind, Some("it lacks the newest blocks".into())),
            (None, Some(_)) => (NodeState::Ok, None),
        };
        let height = seen.status.as_ref().map(|status| Position(status.latest));
        NodeHealth { name: self.name.clone(), state, height, detail }
    }
}

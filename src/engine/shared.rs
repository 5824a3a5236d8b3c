//! What the writer shares with the handles that send it work.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use tokio::sync::{OwnedSemaphorePermit, Semaphore, watch};

use super::Clock;
use super::head_reader::HeadReader;
use crate::rules::books::WorkingSet;
use crate::rules::books::registry_cache::RegistryCache;
use crate::rules::records::head::Head;
use crate::rules::records::network::Network;
use crate::rules::{Code, Refusal};
use crate::store::Store;

/// How many proofs, votes and actions may be on their way to the writer. Past that, requests are turned away.
pub(super) const PUBLIC_CAPACITY: usize = 16_384;

/// Governance has a capacity of its own, so that no flood of evidence can make it miss a deadline.
pub(super) const RESERVED_CAPACITY: usize = 256;

pub(super) struct Shared {
    pub store: Store,
    pub clock: Clock,
    /// Updated after each commit, and before any request in it is answered.
    pub committed: watch::Sender<Committed>,
    pub keys: watch::Sender<Arc<RegistryCache>>,
    pub heads: HeadReader,
    pub is_writable: AtomicBool,
    pub public_permits: Arc<Semaphore>,
    pub reserved_permits: Arc<Semaphore>,
}

impl Shared {
    pub fn new(store: Store, clock: Clock, working_set: &WorkingSet, keys: Arc<RegistryCache>) -> Self {
        Self {
            store,
            clock,
            committed: watch::Sender::new(Committed::of(working_set)),
            keys: watch::Sender::new(keys),
            heads: HeadReader::default(),
            is_writable: AtomicBool::new(true),
            public_permits: Arc::new(Semaphore::new(PUBLIC_CAPACITY)),
            reserved_permits: Arc::new(Semaphore::new(RESERVED_CAPACITY)),
        }
    }
}

/// The head and the network's settings as of this process's last commit.
#[derive(Clone)]
pub(crate) struct Committed {
    pub head: Head,
    pub network: Arc<Network>,
}

impl Committed {
    pub(super) fn of(working_set: &WorkingSet) -> Self {
        Self { head: working_set.head, network: working_set.network.clone() }
    }
}

/// Takes `weight` permits to queue work for the writer, or refuses at once.
pub(super) fn acquire(permits: &Arc<Semaphore>, weight: usize) -> Result<OwnedSemaphorePermit, Refusal> {
    let full =
        |_| Code::Overloaded.because("the portal's queue is full, and nothing was stored; send it again shortly");
    permits.clone().try_acquire_many_owned(weight.try_into().unwrap_or(u32::MAX)).map_err(full)
}

pub(super) fn not_stored() -> Refusal {
    Code::Overloaded.because("the database did not confirm the write; send the request again shortly, which is safe")
}

//! The limits that all event streams share.

use std::sync::Arc;

use tokio::sync::{Mutex, Semaphore};

use super::Limits;
use super::permits::PermitPool;

/// How many events that are larger than a stream's chunk may be in memory at once, over all streams.
const LARGE_EVENTS: usize = 8;

pub(crate) struct StreamLimits {
    /// One permit for each open stream.
    pub permits: PermitPool,
    pub large_events: Arc<Semaphore>,
    /// A commit wakes every stream. They read one at a time, which leaves the other database connections to requests.
    pub read_lock: Mutex<()>,
}

impl StreamLimits {
    pub fn new(limits: &Limits) -> Self {
        Self {
            permits: PermitPool::new(limits.max_connections / 4),
            large_events: Arc::new(Semaphore::new(LARGE_EVENTS)),
            read_lock: Mutex::new(()),
        }
    }

    pub fn open_streams(&self) -> usize {
        self.permits.taken()
    }
}

//! The state that all handlers share.

use std::ops::Deref;
use std::sync::Arc;

use tokio::sync::{Semaphore, watch};

use super::cache::addresses::AddressCache;
use super::cache::reputation::ReputationCache;
use super::limits::cooldown::Cooldown;
use super::limits::rate::RateLimiter;
use super::limits::read_queues::ReadQueues;
use super::limits::streams::StreamLimits;
use super::limits::{Limits, buffer};
use crate::display::Labels;
use crate::engine::Engine;
use crate::journal::JournalKey;
use crate::metrics::Metrics;
use crate::rules::Failure;
use crate::types::ValidatorId;
use crate::worker::Target;

/// A handle on the shared [`Services`]. It is cheap to clone.
#[derive(Clone)]
pub(crate) struct App(Arc<Services>);

pub(crate) struct Services {
    pub engine: Engine,
    pub metrics: Metrics,
    pub labels: Arc<Labels>,
    pub(super) journal_key: JournalKey,
    /// Becomes true when the server starts to drain. A response that never ends by itself must end then.
    pub is_draining: watch::Sender<bool>,
    /// The webhooks and the callback, whose lag is among the metrics.
    pub(super) receivers: Vec<Target>,
    pub(super) limits: Limits,
    pub(super) rate_limiter: RateLimiter,
    pub(super) cooldown: Cooldown,
    addresses: AddressCache,
    pub(super) reads: ReadQueues,
    pub(super) reputations: ReputationCache,
    pub(super) streams: StreamLimits,
    /// The memory budget of all request bodies, with a permit for each byte.
    pub(super) body_memory: Arc<Semaphore>,
}

impl Deref for App {
    type Target = Services;

    fn deref(&self) -> &Services {
        &self.0
    }
}

impl App {
    pub fn new(
        engine: Engine,
        journal_key: JournalKey,
        limits: Limits,
        labels: Labels,
        receivers: Vec<Target>,
    ) -> Self {
        Self(Arc::new(Services {
            engine,
            metrics: Metrics::new(),
            labels: labels.into(),
            journal_key,
            receivers,
            is_draining: watch::Sender::new(false),
            rate_limiter: RateLimiter::new(limits.rate),
            streams: StreamLimits::new(&limits),
            limits,
            cooldown: Cooldown::default(),
            addresses: AddressCache::default(),
            reads: ReadQueues::default(),
            reputations: ReputationCache::default(),
            body_memory: Arc::new(Semaphore::new(buffer::MEMORY_BYTES)),
        }))
    }

    /// Turns a validator's id, or its address in hex or bech32, into its id. Anything else comes back unchanged.
    ///
    /// This may need a database connection, so call it before taking a snapshot.
    pub async fn resolve_validator(&self, given: ValidatorId) -> Result<ValidatorId, Failure> {
        self.addresses.resolve(&self.engine, given).await
    }

    /// [`Self::resolve_validator`] for a filter that may be absent.
    pub async fn resolve_filter(&self, given: Option<ValidatorId>) -> Result<Option<ValidatorId>, Failure> {
        match given {
            Some(given) => self.resolve_validator(given).await.map(Some),
            None => Ok(None),
        }
    }
}

//! The HTTP interface: routes by resource, each registered together with its OpenAPI entry and its refusals.

mod actions;
mod body;
mod buffer;
mod cases;
mod chain;
mod client;
mod contract;
mod cooldown;
mod directory;
mod events;
mod evidence;
mod extract;
mod feed;
mod incidents;
mod journal;
mod listing;
mod network;
mod observe;
mod origin;
mod places;
mod probes;
mod problem;
mod reads;
mod reputation;
mod reputation_cache;
mod schemas;
mod search;
pub(crate) mod server;
mod stream;
mod validators;
mod viewer;
mod votes;

use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::http::{Method, Uri};
use ipnet::IpNet;
use tokio::sync::{Semaphore, watch};

use self::client::Clients;
use self::contract::Routes;
use self::cooldown::Cooldown;
use self::directory::Directory;
pub(crate) use self::directory::ValidatorInPath;
pub(crate) use self::evidence::{BatchAnswer, BatchResult};
pub(crate) use self::extract::{InPath, InQuery};
use self::listing::{Listed, Listing};
pub(crate) use self::origin::origin;
pub(crate) use self::problem::Problem;
use self::reads::ReadQueues;
use self::reputation_cache::ReputationCache;
pub(crate) use self::search::Matches;
use self::stream::Streams;
use crate::display::Labels;
use crate::engine::Engine;
use crate::journal::JournalKey;
use crate::metrics::Metrics;
use crate::outbound::Target;
use crate::rules::Code;
use crate::types::excerpt;

/// The limits that an operator sets.
#[derive(Clone, Debug)]
pub(crate) struct Limits {
    /// POSTs a second from one client address, in bursts of twice as many. 0 is no limit.
    pub rate: u32,
    /// Only a connection from these is believed about `X-Forwarded-For`.
    pub trusted_proxies: Vec<IpNet>,
    /// How long a connection may be silent, or take over its request's headers.
    pub idle_timeout: Duration,
    pub max_connections: usize,
}

/// What every handler has. Clones share it.
#[derive(Clone)]
pub(crate) struct App(Arc<Services>);

pub(crate) struct Services {
    pub engine: Engine,
    pub metrics: Metrics,
    pub labels: Arc<Labels>,
    log_key: JournalKey,
    /// Becomes true when the server starts to drain. A response that never ends by itself must end then.
    pub is_draining: watch::Sender<bool>,
    /// The webhooks and the callback, whose lag is among the metrics.
    receivers: Vec<Target>,
    limits: Limits,
    clients: Clients,
    cooldown: Cooldown,
    directory: Directory,
    reads: ReadQueues,
    reputations: ReputationCache,
    streams: Streams,
    body_memory: Arc<Semaphore>,
}

impl Deref for App {
    type Target = Services;

    fn deref(&self) -> &Services {
        &self.0
    }
}

impl App {
    pub fn new(engine: Engine, log_key: JournalKey, limits: Limits, labels: Labels, receivers: Vec<Target>) -> Self {
        Self(Arc::new(Services {
            engine,
            metrics: Metrics::new(),
            labels: labels.into(),
            log_key,
            receivers,
            is_draining: watch::Sender::new(false),
            clients: Clients::new(&limits),
            streams: Streams::new(&limits),
            limits,
            cooldown: Cooldown::default(),
            directory: Directory::default(),
            reads: ReadQueues::default(),
            reputations: ReputationCache::default(),
            body_memory: Arc::new(Semaphore::new(buffer::MEMORY_BYTES)),
        }))
    }

    /// The API, with `pages` that are no part of its contract beside it.
    pub fn router(&self, pages: Router<App>) -> Router {
        let (api, contract) = routes().finish();
        (api.merge(viewer::routes(&contract)).merge(pages))
            .fallback(async |uri: Uri| {
                Problem::from(
                    Code::NotFound.because(format!("no route is at {}; /docs lists them", excerpt(uri.path()))),
                )
            })
            .method_not_allowed_fallback(async |method: Method| {
                Problem::from(
                    Code::MethodNotAllowed.because(format!("this route takes no {method}; see the Allow header")),
                )
            })
            .layer(axum::middleware::from_fn_with_state(self.clone(), observe::observe))
            .with_state(self.clone())
    }
}

fn routes() -> Routes {
    Routes::new()
        .with(evidence::routes)
        .with(cases::routes)
        .with(search::routes)
        .with(incidents::routes)
        .with(votes::routes)
        .with(validators::routes)
        .with(reputation::routes)
        .with(actions::routes)
        .with(network::routes)
        .with(chain::routes)
        .with(feed::routes)
        .with(events::routes)
        .with(stream::routes)
        .with(journal::routes)
        .with(probes::routes)
}

/// The OpenAPI document, as served.
pub(crate) fn openapi_json() -> String {
    routes().finish().1
}

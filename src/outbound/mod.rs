//! The calls that the portal makes: webhooks, chat notices, the slashing callback, and polls of peers.
//!
//! Each is a [`crate::worker`] that resumes from progress stored in the database. No request waits for one.

mod callback;
mod delivery;
mod endpoint;
mod notify;
mod peer;
mod public_url;
mod retry;
mod webhook;

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::watch;
use tokio::task::JoinSet;

pub(crate) use self::callback::Callback;
pub use self::callback::SlashingCallback;
use self::delivery::{Delivery, Receiver};
use self::endpoint::Endpoint;
pub(crate) use self::notify::Chat;
use self::notify::Notifier;
use self::peer::Peer;
pub(crate) use self::public_url::PublicUrl;
use self::webhook::Webhook;
use crate::display::Labels;
use crate::engine::Engine;
use crate::metrics::Metrics;
use crate::rules::Failure;
use crate::types::{InvalidValue, Seq};
use crate::worker::{self, Target, WorkerContext};

/// A worker that still runs this long after it was asked to stop is dropped. At worst, that repeats a delivery.
const STOP_TIMEOUT: Duration = Duration::from_secs(4);

/// The operator's settings, not yet checked.
#[derive(Default)]
pub(crate) struct Settings {
    /// Each URL with its secret.
    pub webhooks: Vec<(String, String)>,
    pub chats: Vec<String>,
    pub peers: Vec<String>,
    pub callback: Option<Callback>,
    pub public_url: PublicUrl,
}

/// Settings that have been checked.
pub(crate) struct Outbound {
    deliveries: Vec<Delivery>,
    chats: Vec<Chat>,
    peers: Vec<Peer>,
    public_url: PublicUrl,
}

impl Settings {
    pub fn check(self) -> Result<Outbound, InvalidValue> {
        let mut deliveries = Vec::new();
        let endpoints = Endpoint::all("webhook", self.webhooks.iter().map(|(url, _)| url))?;
        for ((target, endpoint), (_, secret)) in endpoints.into_iter().zip(&self.webhooks) {
            let webhook = Webhook::new(&target, endpoint, secret, self.public_url.clone())?;
            deliveries.push(Delivery { target, receiver: Receiver::Webhook(webhook) });
        }
        if let Some(callback) = self.callback {
            deliveries.push(Delivery { target: Target::callback(), receiver: Receiver::Callback(callback) });
        }
        let peers =
            Endpoint::all("peer", &self.peers)?.into_iter().map(|(target, endpoint)| Peer::new(target, endpoint));
        Ok(Outbound { deliveries, chats: Chat::all(&self.chats)?, peers: peers.collect(), public_url: self.public_url })
    }
}

impl Outbound {
    /// Stores that each webhook or chat which is new to this database starts after entry `seq`.
    pub async fn register(&self, engine: &Engine, seq: Seq) -> Result<(), Failure> {
        for Delivery { target, receiver } in &self.deliveries {
            // A staking layer needs every slash, so the callback starts from the genesis.
            if matches!(receiver, Receiver::Webhook(_)) {
                target.init_progress(engine, &seq).await?;
            }
        }
        for chat in &self.chats {
            chat.register(engine, seq).await?;
        }
        Ok(())
    }

    /// The webhooks and the callback. They are sent journal entries, so they can lag behind the journal.
    pub fn receivers(&self) -> Vec<Target> {
        self.deliveries.iter().map(|delivery| delivery.target.clone()).collect()
    }

    /// Runs the workers until `shutdown` completes, then stores their progress. Dropping the future ends them all.
    pub async fn run(
        self,
        engine: &Engine,
        metrics: &Metrics,
        labels: &Arc<Labels>,
        shutdown: impl Future<Output = ()>,
    ) {
        let (stop, is_stopping) = watch::channel(false);
        let context = WorkerContext { engine: engine.clone(), metrics: metrics.clone(), is_stopping };
        let mut tasks = JoinSet::new();
        for delivery in self.deliveries {
            tasks.spawn(worker::run(delivery, context.clone()));
        }
        for chat in self.chats {
            let notifier = Notifier { chat, portal: self.public_url.clone(), labels: labels.clone() };
            tasks.spawn(worker::run(notifier, context.clone()));
        }
        for peer in self.peers {
            tasks.spawn(worker::run(peer, context.clone()));
        }
        shutdown.await;
        stop.send_replace(true);
        let _ = tokio::time::timeout(STOP_TIMEOUT, tasks.join_all()).await;
    }
}

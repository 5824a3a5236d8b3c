//! What the portal does of its own accord: webhooks, notices, the slashing callback, and polling peers.
//!
//! Each runs in a task of its own, from a place that is stored in the database, and on one replica at a time. None
//! is on the path of any request.

mod callback;
mod delivery;
mod link;
mod notify;
mod peer;
mod remote;
mod retry;
mod target;
mod webhook;
pub(crate) mod worker;

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::watch;
use tokio::task::JoinSet;

pub(crate) use self::callback::Callback;
pub use self::callback::SlashingCallback;
use self::delivery::{Delivery, Receiver};
pub(crate) use self::link::PublicUrl;
pub(crate) use self::notify::Chat;
use self::notify::Notifier;
use self::peer::Peer;
use self::remote::Remote;
pub(crate) use self::target::Target;
use self::webhook::Webhook;
use self::worker::Context;
use crate::display::Labels;
use crate::engine::Engine;
use crate::metrics::Metrics;
use crate::rules::Failure;
use crate::types::{InvalidValue, Seq};

/// What is still running so long after it was asked to stop is dropped. At worst, that repeats a delivery.
const STOP_TIMEOUT: Duration = Duration::from_secs(4);

/// What the operator asked for, as it was given.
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
        let remotes = Remote::all("webhook", self.webhooks.iter().map(|(url, _)| url))?;
        for ((target, remote), (_, secret)) in remotes.into_iter().zip(&self.webhooks) {
            let webhook = Webhook::new(&target, remote, secret, self.public_url.clone())?;
            deliveries.push(Delivery { target, receiver: Receiver::Webhook(webhook) });
        }
        if let Some(callback) = self.callback {
            deliveries.push(Delivery { target: Target::callback(), receiver: Receiver::Callback(callback) });
        }
        let peers = Remote::all("peer", &self.peers)?.into_iter().map(|(target, remote)| Peer::new(target, remote));
        Ok(Outbound { deliveries, chats: Chat::all(&self.chats)?, peers: peers.collect(), public_url: self.public_url })
    }
}

impl Outbound {
    /// Makes it durable that a webhook or chat which is new to this database starts after entry `seq`.
    pub async fn register(&self, engine: &Engine, seq: Seq) -> Result<(), Failure> {
        for Delivery { target, receiver } in &self.deliveries {
            // A staking layer must hear of every slash, so the callback starts from the genesis.
            if matches!(receiver, Receiver::Webhook(_)) {
                target.start_at(engine, &seq).await?;
            }
        }
        for chat in &self.chats {
            chat.register(engine, seq).await?;
        }
        Ok(())
    }

    /// Those that are sent the journal, and so can lag behind it.
    pub fn receivers(&self) -> Vec<Target> {
        self.deliveries.iter().map(|delivery| delivery.target.clone()).collect()
    }

    /// Works until `shutdown` completes, then stores the places reached. Dropping the future ends all its tasks.
    pub async fn run(
        self,
        engine: &Engine,
        metrics: &Metrics,
        labels: &Arc<Labels>,
        shutdown: impl Future<Output = ()>,
    ) {
        let (stop, is_stopping) = watch::channel(false);
        let context = Context { engine: engine.clone(), metrics: metrics.clone(), is_stopping };
        let mut tasks = JoinSet::new();
        for delivery in self.deliveries {
            tasks.spawn(worker::perform(delivery, context.clone()));
        }
        for chat in self.chats {
            let notifier = Notifier { chat, portal: self.public_url.clone(), labels: labels.clone() };
            tasks.spawn(worker::perform(notifier, context.clone()));
        }
        for peer in self.peers {
            tasks.spawn(worker::perform(peer, context.clone()));
        }
        shutdown.await;
        stop.send_replace(true);
        let _ = tokio::time::timeout(STOP_TIMEOUT, tasks.join_all()).await;
    }
}

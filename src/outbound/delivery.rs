//! Handing the journal to a receiver: in order, at least once, and never giving up.

use std::convert::Infallible;
use std::time::Duration;

use tokio::sync::watch;
use tokio::time::sleep;

use super::duty::{Context, Duty};
use super::webhook::Webhook;
use super::{Callback, Target};
use crate::engine::Engine;
use crate::rules::Failure;
use crate::rules::journal::{Entry, EventType, Leaf};
use crate::types::{Digest, Seq};

const PAGE: usize = 256;
const FIRST_RETRY: Duration = Duration::from_millis(250);
const LAST_RETRY: Duration = Duration::from_secs(60);

/// The place is stored at most this often, so a crash repeats about so much of the work.
const STORE_EVERY: Duration = Duration::from_secs(1);

/// How long a delivery that is under way at shutdown may take to finish.
const GRACE: Duration = Duration::from_secs(3);

pub(super) enum Receiver {
    Webhook(Webhook),
    Callback(Callback),
}

pub(super) struct Delivery {
    pub target: Target,
    pub receiver: Receiver,
}

impl Duty for Delivery {
    fn target(&self) -> &Target {
        &self.target
    }

    async fn work(&self, context: &Context) -> Result<(), Failure> {
        context.metrics.expect_attempts(&self.target.label);
        let (stored, network) = self.starting_point(&context.engine).await?;
        let reached = watch::Sender::new(stored);
        let overdue = async {
            context.stopping().await;
            sleep(GRACE).await;
        };
        tokio::select! {
            _ = self.send_all(context, network, &reached) => {}
            never = self.keep_place(&context.engine, reached.subscribe()) => match never {},
            () = overdue => {}
        }
        let reached = *reached.borrow();
        self.target.store_place(&context.engine, &reached).await
    }
}

impl Delivery {
    /// The stored place, and the digest of the genesis.
    async fn starting_point(&self, engine: &Engine) -> Result<(Seq, Digest), Failure> {
        let mut snapshot = engine.snapshot().await?;
        let genesis = snapshot.entries(0, None, 1).await?.pop().ok_or_else(|| Failure::new("the journal is empty"))?;
        Ok((self.target.place(&mut snapshot).await?, Digest::of(genesis.leaf)))
    }

    /// Ends only when the portal stops.
    async fn send_all(&self, context: &Context, network: Digest, reached: &watch::Sender<Seq>) -> Option<Infallible> {
        loop {
            let after = *reached.borrow();
            for entry in context.unless_stopping(self.page_after(&context.engine, after)).await? {
                self.deliver(context, network, &entry).await?;
                reached.send_replace(entry.seq);
            }
        }
    }

    async fn page_after(&self, engine: &Engine, after: Seq) -> Vec<Entry> {
        loop {
            engine.entry_after(after).await;
            match async { engine.snapshot().await?.entries(after, None, PAGE).await }.await {
                Ok(entries) => return entries,
                Err(failure) => tracing::warn!(%failure, "cannot read the events for {}", self.target),
            }
            sleep(STORE_EVERY).await;
        }
    }

    /// None if the portal stops before the receiver has taken the entry.
    async fn deliver(&self, context: &Context, network: Digest, entry: &Entry) -> Option<()> {
        let mut wait = FIRST_RETRY;
        while !*context.is_stopping.borrow() {
            let Some(outcome) = self.receiver.offer(network, entry).await else { return Some(()) };
            context.metrics.count_attempt(&self.target.label, outcome.is_ok());
            let Err(failure) = outcome else {
                if wait > FIRST_RETRY {
                    tracing::info!(seq = entry.seq, "{} takes events again", self.target);
                }
                return Some(());
            };
            tracing::warn!(seq = entry.seq, %failure, retry_in = ?wait, "{} did not take an event", self.target);
            context.unless_stopping(sleep(wait)).await;
            wait = LAST_RETRY.min(2 * wait);
        }
        None
    }

    /// It runs beside the sending, which so never waits for the disk.
    async fn keep_place(&self, engine: &Engine, mut reached: watch::Receiver<Seq>) -> Infallible {
        loop {
            let _ = reached.changed().await;
            let place = *reached.borrow_and_update();
            if self.target.store_place(engine, &place).await.is_err() {
                reached.mark_changed();
            }
            sleep(STORE_EVERY).await;
        }
    }
}

impl Receiver {
    /// None for an entry that is not meant for this receiver.
    async fn offer(&self, network: Digest, entry: &Entry) -> Option<Result<(), Failure>> {
        match self {
            Self::Webhook(webhook) => Some(webhook.post(network, entry).await),
            Self::Callback(callback) => {
                let receipt = Leaf::parse(&entry.leaf)
                    .and_then(|leaf| (leaf.kind == EventType::CaseFinalized).then(|| leaf.data()).transpose());
                match receipt {
                    Ok(receipt) => Some(callback.call(receipt?).await),
                    Err(failure) => Some(Err(failure)),
                }
            }
        }
    }
}

//! Delivering journal entries to a webhook or the callback: in order, at least once, with unlimited retries.

use std::convert::Infallible;
use std::time::Duration;

use tokio::sync::watch;
use tokio::time::sleep;

use super::callback::Callback;
use super::retry::until_delivered;
use super::webhook::Webhook;
use crate::engine::Engine;
use crate::rules::Failure;
use crate::rules::records::journal::{Entry, EventType, Leaf, SlashReceipt};
use crate::types::{Digest, Seq};
use crate::worker::{Target, Worker, WorkerContext};

const PAGE: usize = 256;

/// Progress is stored at most this often, so a crash repeats the deliveries of about this long.
const STORE_EVERY: Duration = Duration::from_secs(1);

pub(super) enum Receiver {
    Webhook(Webhook),
    Callback(Callback),
}

pub(super) struct Delivery {
    pub target: Target,
    pub receiver: Receiver,
}

impl Worker for Delivery {
    fn target(&self) -> &Target {
        &self.target
    }

    async fn work(&self, context: &WorkerContext) -> Result<(), Failure> {
        context.metrics.expect_attempts(&self.target.label);
        let (stored, network) = self.starting_point(&context.engine).await?;
        let reached = watch::Sender::new(stored);
        tokio::select! {
            _ = self.send_all(context, network, &reached) => {}
            never = self.keep_progress_stored(&context.engine, reached.subscribe()) => match never {},
            () = context.grace_period_over() => {}
        }
        let reached = *reached.borrow();
        self.target.store_progress(&context.engine, &reached).await
    }
}

impl Delivery {
    /// The last entry that is stored as delivered, and the digest of the genesis entry.
    async fn starting_point(&self, engine: &Engine) -> Result<(Seq, Digest), Failure> {
        let mut snapshot = engine.snapshot().await?;
        let genesis = snapshot.entries(0, None, 1).await?.pop().ok_or_else(|| Failure::new("the journal is empty"))?;
        Ok((self.target.load_progress(&mut snapshot).await?, Digest::of(genesis.leaf)))
    }

    /// Ends only when the portal stops.
    async fn send_all(
        &self,
        context: &WorkerContext,
        network: Digest,
        reached: &watch::Sender<Seq>,
    ) -> Option<Infallible> {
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
    async fn deliver(&self, context: &WorkerContext, network: Digest, entry: &Entry) -> Option<()> {
        let what = format!("event {}", entry.seq);
        match &self.receiver {
            Receiver::Webhook(webhook) => {
                until_delivered(context, &self.target, &what, || webhook.post(network, entry)).await
            }
            Receiver::Callback(callback) => {
                let Some(receipt) = receipt(entry).transpose() else { return Some(()) };
                let call = || async { Ok(callback.call(receipt.clone()?).await?) };
                until_delivered(context, &self.target, &what, call).await
            }
        }
    }

    /// Stores progress concurrently with the sending, so that a delivery never waits for the disk.
    async fn keep_progress_stored(&self, engine: &Engine, mut reached: watch::Receiver<Seq>) -> Infallible {
        loop {
            let _ = reached.changed().await;
            let progress = *reached.borrow_and_update();
            if self.target.store_progress(engine, &progress).await.is_err() {
                reached.mark_changed();
            }
            sleep(STORE_EVERY).await;
        }
    }
}

/// None for an entry that settles no slash.
fn receipt(entry: &Entry) -> Result<Option<SlashReceipt>, Failure> {
    let leaf = Leaf::parse(&entry.leaf)?;
    (leaf.kind == EventType::CaseFinalized).then(|| leaf.data()).transpose()
}

//! Handing the journal to a receiver: in order, at least once, and never giving up.

use std::convert::Infallible;
use std::time::Duration;

use tokio::sync::watch;
use tokio::time::sleep;

use super::retry::until_delivered;
use super::webhook::Webhook;
use super::worker::{Context, Worker};
use super::{Callback, Target};
use crate::engine::Engine;
use crate::rules::Failure;
use crate::rules::journal::{Entry, EventType, Leaf, SlashReceipt};
use crate::types::{Digest, Seq};

const PAGE: usize = 256;

/// The place is stored at most this often, so a crash repeats about so much of the work.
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

    async fn work(&self, context: &Context) -> Result<(), Failure> {
        context.metrics.expect_attempts(&self.target.label);
        let (stored, network) = self.starting_point(&context.engine).await?;
        let reached = watch::Sender::new(stored);
        tokio::select! {
            _ = self.send_all(context, network, &reached) => {}
            never = self.keep_place(&context.engine, reached.subscribe()) => match never {},
            () = context.overdue() => {}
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

/// None for an entry that settles no slash.
fn receipt(entry: &Entry) -> Result<Option<SlashReceipt>, Failure> {
    let leaf = Leaf::parse(&entry.leaf)?;
    (leaf.kind == EventType::CaseFinalized).then(|| leaf.data()).transpose()
}

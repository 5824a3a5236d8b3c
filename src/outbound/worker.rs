//! Background work that one replica does at a time, and that no fault ends.

use std::panic::AssertUnwindSafe;
use std::time::Duration;

use futures_util::FutureExt;
use tokio::sync::watch;
use tokio::time::sleep;

use super::Target;
use crate::engine::Engine;
use crate::metrics::Metrics;
use crate::rules::Failure;

const GRACE: Duration = Duration::from_secs(3);

#[derive(Clone)]
pub(crate) struct Context {
    pub engine: Engine,
    pub metrics: Metrics,
    pub is_stopping: watch::Receiver<bool>,
}

impl Context {
    pub async fn stopping(&self) {
        let _ = self.is_stopping.clone().wait_for(|is_stopping| *is_stopping).await;
    }

    /// Completes when a delivery that was under way at shutdown has had its time to finish.
    pub async fn overdue(&self) {
        self.stopping().await;
        sleep(GRACE).await;
    }

    /// None if the portal stops first.
    pub async fn unless_stopping<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        tokio::select! {
            biased;
            () = self.stopping() => None,
            value = work => Some(value),
        }
    }
}

pub(crate) trait Worker: Send + Sync + 'static {
    fn target(&self) -> &Target;

    /// Works from the stored place until the portal stops. It may be dropped at any point, and is then run again.
    fn work(&self, context: &Context) -> impl Future<Output = Result<(), Failure>> + Send;
}

const RESTART: Duration = Duration::from_secs(2);

pub(crate) async fn perform(worker: impl Worker, context: Context) {
    loop {
        let turn = AssertUnwindSafe(take_turn(&worker, &context)).catch_unwind().await;
        let Err(failure) = turn.unwrap_or_else(|_| Err(Failure::new("it panicked"))) else { return };
        tracing::warn!(%failure, "{} has stopped here, and will go on from its stored place", worker.target());
        if context.unless_stopping(sleep(RESTART)).await.is_none() {
            return;
        }
    }
}

async fn take_turn(worker: &impl Worker, context: &Context) -> Result<(), Failure> {
    let Some(lease) = context.unless_stopping(context.engine.store().lease(&worker.target().key)).await else {
        return Ok(());
    };
    let lease = lease?;
    tracing::info!("{} is served by this process", worker.target());
    tokio::select! {
        biased;
        failure = lease.lost() => Err(failure),
        outcome = worker.work(context) => outcome,
    }
}

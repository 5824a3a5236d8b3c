//! Background tasks that one replica runs at a time, and that are restarted after a failure.

mod target;

use std::panic::AssertUnwindSafe;
use std::time::Duration;

use futures_util::FutureExt;
use tokio::sync::watch;
use tokio::time::sleep;

pub(crate) use self::target::Target;
use crate::engine::Engine;
use crate::metrics::Metrics;
use crate::rules::Failure;

const GRACE: Duration = Duration::from_secs(3);

#[derive(Clone)]
pub(crate) struct WorkerContext {
    pub engine: Engine,
    pub metrics: Metrics,
    pub is_stopping: watch::Receiver<bool>,
}

impl WorkerContext {
    pub async fn stopping(&self) {
        let _ = self.is_stopping.clone().wait_for(|is_stopping| *is_stopping).await;
    }

    /// Completes [`GRACE`] after shutdown began, which gives a delivery that is under way time to finish.
    pub async fn grace_period_over(&self) {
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

    /// Works from the stored progress until the portal stops. It may be dropped at any point, and is then run again.
    fn work(&self, context: &WorkerContext) -> impl Future<Output = Result<(), Failure>> + Send;
}

const RESTART_DELAY: Duration = Duration::from_secs(2);

/// Runs `worker` until the portal stops. After a failure, a panic or a lost lease, it starts the worker again.
pub(crate) async fn run(worker: impl Worker, context: WorkerContext) {
    loop {
        let outcome = AssertUnwindSafe(run_with_lease(&worker, &context)).catch_unwind().await;
        let Err(failure) = outcome.unwrap_or_else(|_| Err(Failure::new("it panicked"))) else { return };
        tracing::warn!(%failure, "{} has stopped here, and will go on from its stored progress", worker.target());
        if context.unless_stopping(sleep(RESTART_DELAY)).await.is_none() {
            return;
        }
    }
}

/// Waits until no other replica holds the worker's lease, and works for as long as this one does.
async fn run_with_lease(worker: &impl Worker, context: &WorkerContext) -> Result<(), Failure> {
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

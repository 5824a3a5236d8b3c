//! Tasks that end when their owner is dropped, as the follower is when it loses its lease.

use std::convert::Infallible;

use tokio::task::{JoinHandle, JoinSet};

use crate::rules::Failure;

/// The result of an endless loop. Only a failure of the portal ends it, and never a node's fault.
pub(super) type LoopResult = Result<Infallible, Failure>;

#[derive(Default)]
pub(super) struct Tasks(JoinSet<LoopResult>);

impl Tasks {
    pub fn spawn(&mut self, work: impl Future<Output = LoopResult> + Send + 'static) {
        self.0.spawn(work);
    }

    pub async fn first_failure(&mut self) -> Failure {
        match self.0.join_next().await {
            Some(Ok(Err(failure))) => failure,
            Some(Err(panic)) => Failure::new(panic),
            None => std::future::pending().await,
        }
    }
}

pub(super) struct Task<T>(JoinHandle<T>);

pub(super) fn spawn<T: Send + 'static>(work: impl Future<Output = T> + Send + 'static) -> Task<T> {
    Task(tokio::spawn(work))
}

impl<T> Task<T> {
    pub async fn join(mut self) -> Result<T, Failure> {
        (&mut self.0).await.map_err(Failure::new)
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.0.abort();
    }
}

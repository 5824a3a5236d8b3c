//! Sharing the database's readers: one client's reads run two at a time, so costly ones delay only their own sender.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::Duration;

use axum::extract::{MatchedPath, Request};
use axum::http::Method;
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use tokio::sync::Semaphore;
use tokio::time::{Instant, timeout_at};

use super::client::Client;
use super::{App, Problem};
use crate::rules::{Code, Failure};

/// Half of SQLite's readers.
const READS_AT_ONCE: usize = 2;

/// Clients are spread over this many queues by a keyed hash, so memory does not grow with their number.
const QUEUES: usize = 4096;

/// A read is answered within this time, its wait included.
const DEADLINE: Duration = Duration::from_secs(19);

/// Routes that cost next to nothing, or that queue their own reads.
const UNQUEUED: [&str; 4] = ["/healthz", "/readyz", "/events/stream", "/validators/{id}/reputation"];

pub(super) struct ReadQueues {
    hasher: RandomState,
    queues: Vec<Arc<Semaphore>>,
}

impl Default for ReadQueues {
    fn default() -> Self {
        let queues = (0..QUEUES).map(|_| Arc::new(Semaphore::new(READS_AT_ONCE))).collect();
        Self { hasher: RandomState::new(), queues }
    }
}

impl ReadQueues {
    /// Runs a read in the client's turn. It keeps the turn until it ends, even if the client hangs up: the database
    /// would go on with its query.
    pub async fn run<T: Send + 'static>(
        &self,
        client: Client,
        read: impl Future<Output = T> + Send + 'static,
    ) -> Result<T, Problem> {
        let queue = self.queues[self.hasher.hash_one(client) as usize % QUEUES].clone();
        let deadline = Instant::now() + DEADLINE;
        let late = |_| {
            Code::Overloaded
                .because("the database is slow, or this address has too many reads waiting; try again shortly")
        };
        let turn = timeout_at(deadline, queue.acquire_owned()).await.map_err(late)?;
        let task = tokio::spawn(async move {
            let _turn = turn;
            read.await
        });
        Ok(timeout_at(deadline, task).await.map_err(late)?.map_err(Failure::new)?)
    }
}

/// Puts every read of the API and the dashboard in its client's queue.
pub(super) async fn queue(app: &App, request: Request, next: Next) -> Response {
    let route = request.extensions().get::<MatchedPath>();
    let is_read = matches!(*request.method(), Method::GET | Method::HEAD) || request.uri().path() == "/actions/preview";
    if !is_read || route.is_none_or(|route| UNQUEUED.contains(&route.as_str())) {
        return next.run(request).await;
    }
    let client = Client::of(request.extensions());
    app.reads.run(client, next.run(request)).await.into_response()
}

#[cfg(test)]
mod tests {
    use std::net::Ipv4Addr;

    use futures_util::FutureExt;

    use super::*;

    #[tokio::test]
    async fn a_client_waits_for_its_own_reads_even_if_it_has_hung_up_and_others_do_not() {
        let reads = ReadQueues::default();
        let queue = |client: &Client| reads.hasher.hash_one(client) as usize % QUEUES;
        let mut clients = (1..).map(|host| Client::at(Ipv4Addr::new(127, 0, 0, host).into()));
        let greedy = clients.next().unwrap();
        let other = clients.find(|client| queue(client) != queue(&greedy)).unwrap();

        let finish = Arc::new(Semaphore::new(0));
        for _ in 0..READS_AT_ONCE {
            let abandoned = reads.run(greedy, finish.clone().acquire_owned());
            assert!(abandoned.now_or_never().is_none());
        }
        let mut third = std::pin::pin!(reads.run(greedy, async { 3 }));
        assert!(third.as_mut().now_or_never().is_none());
        assert_eq!(reads.run(other, async { 1 }).await.unwrap(), 1);
        assert!(third.as_mut().now_or_never().is_none());
        finish.add_permits(1);
        assert_eq!(third.await.unwrap(), 3);
    }
}

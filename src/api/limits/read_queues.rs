//! Sharing the database's readers: one client's reads run two at a time, so costly ones delay only their own sender.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Semaphore;
use tokio::time::{Instant, timeout_at};

use super::client::ClientAddress;
use crate::api::problem::Problem;
use crate::rules::{Code, Failure};

/// Half of SQLite's readers.
const READS_AT_ONCE: usize = 2;

/// Clients are spread over this many queues by a keyed hash, so memory does not grow with their number.
const QUEUES: usize = 4096;

/// A read is answered within this time, its wait included.
const DEADLINE: Duration = Duration::from_secs(19);

pub(crate) struct ReadQueues {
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
    /// Runs a read once the client's queue has a free permit. The read keeps the permit until it ends, even if the
    /// client disconnects, since the database would go on with the query.
    pub async fn run<T: Send + 'static>(
        &self,
        client: ClientAddress,
        read: impl Future<Output = T> + Send + 'static,
    ) -> Result<T, Problem> {
        let queue = self.queues[self.hasher.hash_one(client) as usize % QUEUES].clone();
        let deadline = Instant::now() + DEADLINE;
        let timed_out = |_| {
            Code::Overloaded
                .because("the database is slow, or this address has too many reads waiting; try again shortly")
        };
        let permit = timeout_at(deadline, queue.acquire_owned()).await.map_err(timed_out)?;
        let task = tokio::spawn(async move {
            let _permit = permit;
            read.await
        });
        Ok(timeout_at(deadline, task).await.map_err(timed_out)?.map_err(Failure::new)?)
    }
}

#[cfg(test)]
mod tests {
    use std::net::Ipv4Addr;

    use futures_util::FutureExt;

    use super::*;

    #[tokio::test]
    async fn a_client_waits_for_its_own_reads_even_if_it_has_hung_up_and_others_do_not() {
        let reads = ReadQueues::default();
        let queue = |client: &ClientAddress| reads.hasher.hash_one(client) as usize % QUEUES;
        let mut clients = (1..).map(|host| ClientAddress::at(Ipv4Addr::new(127, 0, 0, host).into()));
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

//! Reading the head of a database that other replicas write to, with one query for all who wait at the same time.

use std::sync::Mutex;
use std::sync::PoisonError;

use tokio::sync::oneshot;

use crate::rules::Failure;
use crate::rules::books::Head;
use crate::store::Store;

type Waiter = oneshot::Sender<Result<Head, Failure>>;

/// `None` while no query runs; else those who wait for the next one.
#[derive(Clone, Default)]
pub(super) struct HeadReader(std::sync::Arc<Mutex<Option<Vec<Waiter>>>>);

impl HeadReader {
    /// The answer comes from a query that starts after this call, so it has every write acknowledged before it.
    pub async fn read(&self, store: &Store) -> Result<Head, Failure> {
        let (waiter, answer) = oneshot::channel();
        {
            let mut waiting = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            if waiting.is_none() {
                tokio::spawn(self.clone().serve(store.clone()));
            }
            waiting.get_or_insert_default().push(waiter);
        }
        answer.await.map_err(Failure::new)?
    }

    async fn serve(self, store: Store) {
        while let Some(waiters) = self.next_round() {
            let head = store.head().await;
            for waiter in waiters {
                let _ = waiter.send(head.clone());
            }
        }
    }

    fn next_round(&self) -> Option<Vec<Waiter>> {
        let mut waiting = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let round = waiting.take().filter(|waiters| !waiters.is_empty())?;
        *waiting = Some(Vec::new());
        Some(round)
    }
}

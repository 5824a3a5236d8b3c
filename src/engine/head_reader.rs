//! Reading the head of a database that other replicas write to, with one query for all who wait at the same time.

use std::sync::{Arc, Mutex, PoisonError};

use tokio::sync::oneshot;

use crate::rules::Failure;
use crate::rules::records::head::Head;
use crate::store::{HeadConnection, Store};

type Waiter = oneshot::Sender<Result<Head, Failure>>;

/// `None` while no query runs; else those who wait for the next one.
#[derive(Clone, Default)]
pub(super) struct HeadReader(Arc<Mutex<Option<Vec<Waiter>>>>);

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
        let mut connection = None;
        while let Some(waiters) = self.next_round() {
            let head = read_head(&store, &mut connection).await;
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

/// A connection is kept for the next round only if it has just worked.
async fn read_head(store: &Store, kept: &mut Option<HeadConnection>) -> Result<Head, Failure> {
    let mut connection = match kept.take() {
        Some(connection) => connection,
        None => store.head_connection().await?,
    };
    connection.head().await.inspect(|_| *kept = Some(connection))
}

//! Copying SQLite's write-ahead log into the database file, off the writer's thread.
//!
//! Durability does not depend on this: a commit is on disk once it is in the log. But left to itself, SQLite makes one
//! commit in every so many pay for the whole copy, and every request in that turn waits for it.

use std::sync::Arc;
use std::time::Duration;

use sqlx::SqlitePool;
use tokio::sync::Notify;
use tokio::task::AbortHandle;

/// A page that changes many times within this is copied once.
const PAUSE: Duration = Duration::from_secs(1);
const MAX_PASSES: usize = 4;
const FEW_PAGES: i64 = 500;

/// Stops its task when dropped.
pub(super) struct Checkpoints {
    committed: Arc<Notify>,
    task: AbortHandle,
    connection: SqlitePool,
}

impl Checkpoints {
    /// `connection` is this task's own; `writer` is the pool of the one that commits.
    pub fn start(connection: SqlitePool, writer: SqlitePool) -> Self {
        let committed = Arc::new(Notify::new());
        let (signal, own) = (committed.clone(), connection.clone());
        let task = tokio::spawn(async move {
            loop {
                signal.notified().await;
                tokio::time::sleep(PAUSE).await;
                if let Err(error) = copy_log(&own, &writer).await {
                    tracing::debug!(%error, "a checkpoint failed; the next commit brings another");
                }
            }
        });
        Self { committed, task: task.abort_handle(), connection }
    }

    pub fn note_commit(&self) {
        self.committed.notify_one();
    }

    pub async fn close(&self) {
        self.task.abort();
        self.connection.close().await;
    }
}

impl Drop for Checkpoints {
    fn drop(&mut self) {
        self.task.abort();
    }
}

/// The log starts again from its beginning only if a commit finds all of it copied. Each pass beside the writer leaves
/// less behind than the one before, and the writer is held up only for the last few pages.
async fn copy_log(own: &SqlitePool, writer: &SqlitePool) -> sqlx::Result<()> {
    let pass =
        async |pool| sqlx::query_as::<_, (i64, i64, i64)>("PRAGMA wal_checkpoint(PASSIVE)").fetch_one(pool).await;
    let mut copied_before = 0;
    for _ in 0..MAX_PASSES {
        let (_, _, copied) = pass(own).await?;
        if copied - std::mem::replace(&mut copied_before, copied) < FEW_PAGES {
            break;
        }
    }
    pass(writer).await.map(drop)
}

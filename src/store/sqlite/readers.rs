//! SQLite's reading connections. A query runs on a blocking thread, and is interrupted once nobody waits for it.

use std::path::{Path, PathBuf};

use reqwest::Url;
use rusqlite::{Connection, ErrorCode, InterruptHandle, OpenFlags};
use tokio::task::{JoinHandle, spawn_blocking};

use super::{PREPARED_STATEMENTS, execute, query};
use crate::rules::Failure;
use crate::store::deadline::{STATEMENT_DEADLINE, within};
use crate::store::param::Param;
use crate::store::pool::{Pool, Slot};
use crate::store::row::Row;

const READERS: u32 = 4;

/// A reader's page cache is small, because SQLite empties it after every commit of the writer.
const CACHE_KIB: i32 = 256;

pub(in crate::store) struct SqliteReaders {
    source: Source,
    pool: Pool<Connection>,
}

#[derive(Clone)]
enum Source {
    /// Shared with a writer in the usual way, through the `-shm` file beside it.
    Shared(PathBuf),
    /// A URI that reads it without locks, for a folder in which no `-shm` file can be made.
    Unlocked(Url),
}

impl Source {
    fn connect(&self) -> rusqlite::Result<Connection> {
        let flags = OpenFlags::default() - OpenFlags::SQLITE_OPEN_CREATE;
        let connection = match self {
            Self::Shared(path) => Connection::open_with_flags(path, flags)?,
            Self::Unlocked(uri) => {
                let connection = Connection::open_with_flags(uri.as_str(), flags)?;
                // This keeps the index of the write-ahead log in memory.
                connection.pragma_update(None, "locking_mode", "EXCLUSIVE")?;
                connection
            }
        };
        connection.set_prepared_statement_cache_capacity(PREPARED_STATEMENTS);
        connection.pragma_update(None, "query_only", "ON")?;
        // A negative size is in KiB.
        connection.pragma_update(None, "cache_size", -CACHE_KIB)?;
        Ok(connection)
    }

    fn needs_writable_folder(&self) -> bool {
        let read = self.connect().and_then(|it| it.query_row("SELECT count(*) FROM sqlite_schema", [], |_| Ok(())));
        read.is_err_and(|error| matches!(error.sqlite_error_code(), Some(ErrorCode::ReadOnly | ErrorCode::CannotOpen)))
    }

    fn unlocked(path: &Path) -> Result<Self, Failure> {
        let path = path.canonicalize().map_err(Failure::new)?;
        let mut log = path.clone().into_os_string();
        log.push("-wal");
        let mut uri = Url::from_file_path(&path).map_err(|()| Failure::new("its path cannot be written as a URI"))?;
        // As immutable, it would be read without the commits that are still in its log.
        let has_log = Path::new(&log).metadata().is_ok_and(|log| log.len() > 0);
        let without_locks = if cfg!(windows) { "mode=ro&vfs=win32-none" } else { "mode=ro&vfs=unix-none" };
        uri.set_query(Some(if has_log { without_locks } else { "mode=ro&immutable=1" }));
        Ok(Self::Unlocked(uri))
    }
}

impl SqliteReaders {
    pub fn beside_writer(path: &Path) -> Self {
        Self { source: Source::Shared(path.into()), pool: Pool::new(READERS) }
    }

    /// For a process that only reads. The file may be in a read-only folder, as a backup or a disk's snapshot is.
    pub fn alone(path: &Path) -> Result<Self, Failure> {
        let readers = Self::beside_writer(path);
        if readers.source.needs_writable_folder() {
            return Ok(Self { source: Source::unlocked(path)?, ..readers });
        }
        Ok(readers)
    }

    /// Unless it `is_snapshot`, each statement is a transaction of its own.
    pub async fn begin(&self, is_snapshot: bool) -> Result<ReadTx, Failure> {
        let (slot, idle) = self.pool.acquire().await?;
        let connection = match idle {
            Some(connection) => connection,
            None => {
                let source = self.source.clone();
                let connecting = spawn_blocking(move || source.connect());
                within(STATEMENT_DEADLINE, async { connecting.await.map_err(Failure::new) }).await??
            }
        };
        if is_snapshot {
            // The file is not touched before the first query.
            execute(&connection, "BEGIN", &[])?;
        }
        Ok(ReadTx(Some((connection, slot))))
    }

    pub async fn close(&self) {
        drop(self.pool.close().await);
    }
}

/// It has no connection while a query runs, nor after one was given up.
pub(in crate::store) struct ReadTx(Option<(Connection, Slot<Connection>)>);

/// A query on another thread, which ends when this is dropped.
struct Running {
    /// It keeps the connection from other requests until after the interrupt.
    task: JoinHandle<(ReadTx, Result<Vec<Row>, Failure>)>,
    interrupt: InterruptHandle,
}

impl ReadTx {
    fn connection(&self) -> Result<&Connection, Failure> {
        self.0.as_ref().map(|(connection, _)| connection).ok_or_else(|| Failure::new("the transaction has failed"))
    }

    pub async fn query(&mut self, sql: &str, params: Vec<Param>) -> Result<Vec<Row>, Failure> {
        let interrupt = self.connection()?.get_interrupt_handle();
        let tx = Self(self.0.take());
        let sql = sql.to_owned();
        let task = spawn_blocking(move || {
            let rows = tx.connection().and_then(|connection| query(connection, &sql, &params));
            (tx, rows)
        });
        let mut running = Running { task, interrupt };
        let (tx, rows) = within(STATEMENT_DEADLINE, async { (&mut running.task).await.map_err(Failure::new) }).await?;
        *self = tx;
        rows
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if !self.task.is_finished() {
            self.task.abort();
            self.interrupt.interrupt();
        }
    }
}

impl Drop for ReadTx {
    fn drop(&mut self) {
        if let Some((connection, slot)) = self.0.take()
            && (connection.is_autocommit() || execute(&connection, "ROLLBACK", &[]).is_ok())
        {
            slot.release(connection);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[tokio::test]
    async fn a_query_that_nobody_waits_for_ends_and_frees_its_connection() {
        const ENDLESS: &str = "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT max(i) FROM n";
        let file = tempfile::NamedTempFile::new().unwrap();
        let readers = SqliteReaders::beside_writer(file.path());
        for _ in 0..=READERS {
            let mut tx = readers.begin(true).await.unwrap();
            assert!(tokio::time::timeout(Duration::from_millis(100), tx.query(ENDLESS, Vec::new())).await.is_err());
        }
        let rows = readers.begin(true).await.unwrap().query("SELECT 7", Vec::new()).await.unwrap();
        assert_eq!(rows[0].int(0).unwrap(), 7);
    }
}

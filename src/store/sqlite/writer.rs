//! SQLite's writing connection. Its statements run on the caller's thread, since waking another for each is slow.

use std::path::Path;
use std::sync::Arc;

use rusqlite::{Connection, params_from_iter};
use tokio::sync::{Mutex, OwnedMappedMutexGuard, OwnedMutexGuard};

use super::wal::{Checkpointer, WalLimits};
use super::{PREPARED_STATEMENTS, execute, query};
use crate::rules::Failure;
use crate::store::deadline::{CallTimer, STATEMENT_DEADLINE, within};
use crate::store::param::Param;
use crate::store::row::Row;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::store) enum Durability {
    /// Every commit waits for the disk.
    Full,
    /// For a copy that can be made again.
    None,
}

/// By default, and once it is closed, it has no connection.
#[derive(Default)]
pub(in crate::store) struct SqliteWriter(Arc<Mutex<Option<Open>>>);

struct Open {
    connection: Connection,
    checkpointer: Checkpointer,
    timer: CallTimer,
}

impl SqliteWriter {
    pub fn open(path: &Path, durability: Durability, limits: WalLimits, timer: CallTimer) -> Result<Self, Failure> {
        let connect = || {
            let connection = Connection::open(path)?;
            connection.pragma_update(
                None,
                "synchronous",
                if durability == Durability::Full { "FULL" } else { "OFF" },
            )?;
            // macOS flushes the drive's own cache only when asked to.
            connection.pragma_update(None, "fullfsync", "ON")?;
            connection.pragma_update(None, "journal_mode", "WAL")?;
            Ok::<_, Failure>(connection)
        };
        let connection = connect()?;
        connection.set_prepared_statement_cache_capacity(PREPARED_STATEMENTS);
        connection.pragma_update(None, "cache_size", "-12288")?;
        connection.pragma_update(None, "temp_store", "MEMORY")?;
        let flushed = (durability == Durability::Full).then_some(path);
        let checkpointer = Checkpointer::start(&connection, connect()?, flushed, limits)?;
        Ok(Self(Arc::new(Mutex::new(Some(Open { connection, checkpointer, timer })))))
    }

    pub async fn begin(&self) -> Result<WriteTx, Failure> {
        let open = OwnedMutexGuard::try_map(self.0.clone().lock_owned().await, Option::as_mut);
        let mut tx = WriteTx(open.map_err(|_| Failure::new("the database is not open for writing"))?);
        tx.0.with_checkpointer(Checkpointer::before_write);
        tx.execute("BEGIN IMMEDIATE", &[])?;
        Ok(tx)
    }

    /// For an idle writer: copies the write-ahead log into the file, without a long wait.
    pub fn checkpoint(&self) {
        if let Some(open) = self.0.blocking_lock().as_mut() {
            open.with_checkpointer(Checkpointer::when_idle);
        }
    }

    pub async fn close(&self) {
        // A writer that is stuck in a call keeps its connection, and the next start recovers from the log.
        let taken = within(STATEMENT_DEADLINE, async { Ok::<_, Failure>(self.0.lock().await.take()) }).await;
        // Closing copies the log into the file.
        let _ = tokio::task::spawn_blocking(|| drop(taken)).await;
    }
}

impl Open {
    /// A checkpoint that fails loses nothing, so it stops no write.
    fn with_checkpointer(&mut self, step: fn(&mut Checkpointer, &Connection) -> rusqlite::Result<()>) {
        let _call = self.timer.start();
        if let Err(error) = step(&mut self.checkpointer, &self.connection) {
            tracing::debug!(%error, "cannot checkpoint the database");
        }
    }
}

/// Dropping it rolls it back.
pub(in crate::store) struct WriteTx(OwnedMappedMutexGuard<Option<Open>, Open>);

impl WriteTx {
    pub fn query(&self, sql: &str, params: &[Param]) -> Result<Vec<Row>, Failure> {
        let _call = self.0.timer.start();
        query(&self.0.connection, sql, params)
    }

    pub fn execute(&self, sql: &str, params: &[Param]) -> Result<u64, Failure> {
        let _call = self.0.timer.start();
        execute(&self.0.connection, sql, params)
    }

    pub fn execute_for_each<const N: usize>(
        &self,
        sql: &str,
        rows: impl Iterator<Item = Result<[Param; N], Failure>>,
    ) -> Result<(), Failure> {
        let _call = self.0.timer.start();
        let mut statement = self.0.connection.prepare_cached(sql)?;
        for params in rows {
            statement.execute(params_from_iter(params?))?;
        }
        Ok(())
    }

    pub fn commit(self) -> Result<(), Failure> {
        self.execute("COMMIT", &[]).map(drop)
    }
}

impl Drop for WriteTx {
    fn drop(&mut self) {
        // If this fails, so does the next `BEGIN`, and its drop tries again.
        if !self.0.connection.is_autocommit() {
            let _ = self.execute("ROLLBACK", &[]);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::path::PathBuf;
    use std::sync::atomic::{AtomicBool, Ordering};
    use std::time::Duration;

    use tempfile::TempDir;

    use super::*;

    const MIB: u64 = 1 << 20;
    const LIMITS: WalLimits = WalLimits { step: MIB / 4, soft: MIB, hard: 3 * MIB / 2 };

    struct Fixture {
        writer: SqliteWriter,
        path: PathBuf,
        _folder: TempDir,
    }

    impl Fixture {
        async fn new() -> Self {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("portal.db");
            let writer = SqliteWriter::open(&path, Durability::Full, LIMITS, CallTimer::default()).unwrap();
            let fixture = Self { writer, path, _folder: folder };
            fixture.commit("CREATE TABLE blobs (data BLOB)").await;
            fixture
        }

        async fn commit(&self, sql: &str) {
            let tx = self.writer.begin().await.unwrap();
            tx.execute(sql, &[]).unwrap();
            tx.commit().unwrap();
        }

        async fn add(&self, bytes: u64) {
            self.commit(&format!("INSERT INTO blobs VALUES (zeroblob({bytes}))")).await;
        }

        async fn count(&self) -> i64 {
            self.writer.begin().await.unwrap().query("SELECT count(*) FROM blobs", &[]).unwrap()[0].int(0).unwrap()
        }

        fn size(&self, extension: &str) -> u64 {
            self.path.with_extension(extension).metadata().unwrap().len()
        }
    }

    fn start_reading(path: &Path) -> Connection {
        let reader = Connection::open(path).unwrap();
        reader.execute_batch("BEGIN").unwrap();
        reader.query_row("SELECT count(*) FROM blobs", [], |_| Ok(())).unwrap();
        reader
    }

    #[tokio::test]
    async fn a_commit_waits_for_the_disk() {
        const FULL: i64 = 2;
        let fixture = Fixture::new().await;
        let tx = fixture.writer.begin().await.unwrap();
        let rows = tx.query("SELECT * FROM pragma_journal_mode, pragma_synchronous", &[]).unwrap();
        assert_eq!((rows[0].text(0).unwrap(), rows[0].int(1).unwrap()), ("wal", FULL));
    }

    #[tokio::test]
    async fn a_dropped_transaction_leaves_nothing_and_frees_the_writer() {
        let fixture = Fixture::new().await;
        fixture.writer.begin().await.unwrap().execute("INSERT INTO blobs VALUES (1)", &[]).unwrap();
        assert_eq!(fixture.count().await, 0);
    }

    #[tokio::test]
    async fn the_log_is_copied_by_another_thread_and_not_by_a_commit() {
        let fixture = Fixture::new().await;
        fixture.add(MIB / 2).await;
        assert!(fixture.size("db") < MIB / 2);
        let mut tx = fixture.writer.begin().await.unwrap();
        assert!(tx.0.checkpointer.finish_pass(), "a pass was under way");
        assert!(fixture.size("db") > MIB / 2);
        assert_eq!(tx.query("PRAGMA wal_autocheckpoint", &[]).unwrap()[0].int(0).unwrap(), 0);
    }

    #[tokio::test]
    async fn an_idle_writer_moves_what_was_committed_into_the_file() {
        let fixture = Fixture::new().await;
        fixture.add(10_000).await;
        assert!(fixture.size("db") < 10_000);
        let fixture = tokio::task::spawn_blocking(|| {
            fixture.writer.checkpoint();
            fixture
        });
        assert!(fixture.await.unwrap().size("db") > 10_000);
    }

    #[tokio::test]
    async fn the_log_stays_bounded_though_some_reader_is_always_at_work() {
        let fixture = Fixture::new().await;
        let is_done = Arc::new(AtomicBool::new(false));
        let mut reader = start_reading(&fixture.path);
        let readers = std::thread::spawn({
            let is_done = is_done.clone();
            let path = fixture.path.clone();
            move || {
                while !is_done.load(Ordering::Relaxed) {
                    let next = start_reading(&path);
                    std::thread::sleep(Duration::from_millis(30));
                    drop(std::mem::replace(&mut reader, next));
                }
            }
        });
        for _ in 0..80 {
            fixture.add(MIB / 8).await;
            assert!(fixture.size("db-wal") <= 2 * MIB, "{}", fixture.size("db-wal"));
        }
        is_done.store(true, Ordering::Relaxed);
        readers.join().unwrap();
        assert_eq!(fixture.count().await, 80);
    }
}

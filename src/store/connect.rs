//! Opening a database.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::sqlite::{SqliteConnectOptions, SqlitePoolOptions};
use sqlx::{ConnectOptions, Connection};

use super::direct::Direct;
use super::sql::{Pen, Pool};
use super::{Shared, Store, migrate};
use crate::rules::Failure;
use crate::types::InvalidValue;

/// How long a request waits for a connection before it is answered as overloaded.
const ACQUIRE_TIMEOUT: Duration = Duration::from_secs(3);
const READERS: u32 = 4;
const PREPARED_STATEMENTS: usize = 400;

/// macOS flushes the drive's own cache only when asked to.
const FULL_FSYNC: (&str, &str) = ("fullfsync", "ON");

const WRITER_PRAGMAS: &[(&str, &str)] = &[
    ("journal_mode", "WAL"),
    FULL_FSYNC,
    ("cache_size", "-12288"),
    ("temp_store", "MEMORY"),
    // Copying the log into the file means scattered writes, which are what a disk is slowest at. With a log of
    // 400 MB, a page that changes often is copied once, and about 1 request in 200 waits for a copy under full load.
    ("wal_autocheckpoint", "100000"),
    ("journal_size_limit", "536870912"),
];

/// `sqlite://PATH` or `postgres://…`.
#[derive(Clone, Debug)]
pub(crate) enum DatabaseUrl {
    Sqlite(PathBuf),
    Postgres(Box<PgConnectOptions>),
}

impl FromStr for DatabaseUrl {
    type Err = InvalidValue;

    // An error never repeats the URL, which may hold a password.
    fn from_str(url: &str) -> Result<Self, InvalidValue> {
        let invalid = |error: sqlx::Error| InvalidValue(format!("the database URL is not valid: {error}"));
        match url.split_once(':') {
            Some(("sqlite", rest))
                if rest.trim_start_matches('/').starts_with(":memory:") || rest.contains("mode=memory") =>
            {
                Err(InvalidValue("a database in memory would lose what it acknowledged; give sqlite://PATH".into()))
            }
            Some(("sqlite", _)) => {
                Ok(Self::Sqlite(SqliteConnectOptions::from_str(url).map_err(invalid)?.get_filename().into()))
            }
            Some(("postgres" | "postgresql", _)) => Ok(Self::Postgres(Box::new(url.parse().map_err(invalid)?))),
            _ => Err(InvalidValue("the database URL must start with sqlite:// or postgres://".into())),
        }
    }
}

impl std::fmt::Display for DatabaseUrl {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Sqlite(path) => write!(f, "sqlite://{}", path.display()),
            Self::Postgres(url) => {
                write!(f, "postgres://{}:{}/{}", url.get_host(), url.get_port(), url.get_database().unwrap_or_default())
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Access {
    /// Creates and migrates the database as needed. On SQLite, keeps other writing processes out.
    Write,
    /// Changes nothing, and may run beside a portal.
    Read,
}

impl Store {
    pub async fn open(url: &DatabaseUrl, access: Access) -> Result<Self, Failure> {
        let opened = match url {
            DatabaseUrl::Sqlite(path) => open_sqlite(path, access, "FULL").await,
            DatabaseUrl::Postgres(options) => open_postgres(options, access).await,
        };
        opened.map(|shared| Self(Arc::new(shared))).map_err(|why| Failure::new(format!("cannot open {url}: {why}")))
    }

    /// An SQLite file that is thrown away afterwards, so no commit waits for the disk.
    pub async fn open_scratch(path: &Path) -> Result<Self, Failure> {
        Ok(Self(Arc::new(open_sqlite(path, Access::Write, "OFF").await?)))
    }
}

async fn open_sqlite(path: &Path, access: Access, synchronous: &str) -> Result<Shared, Failure> {
    let lock = (access == Access::Write).then(|| lock_beside(path)).transpose()?;
    let plain = SqliteConnectOptions::new().filename(path).disable_statement_logging();
    let migrating = plain.clone().create_if_missing(access == Access::Write).pragma(FULL_FSYNC.0, FULL_FSYNC.1);
    let mut connection = migrating.connect().await?;
    let migrated = migrate::sqlite(&mut connection, access).await;
    connection.close().await?;
    migrated?;
    let writer = match access {
        Access::Write => Direct::open(path, &[&[("synchronous", synchronous)], WRITER_PRAGMAS].concat())?,
        Access::Read => Direct::default(),
    };
    let readers = (SqlitePoolOptions::new().max_connections(READERS).acquire_timeout(ACQUIRE_TIMEOUT))
        .test_before_acquire(false)
        .idle_timeout(None)
        .max_lifetime(None)
        .connect_lazy_with(plain.pragma("query_only", "ON"));
    Ok(Shared { writer: Pen::Sqlite(writer), readers: Pool::Sqlite(readers), network: Mutex::default(), lock })
}

/// The writer keeps rows in memory and answers reads from there, which is sound only while it is alone on the file.
fn lock_beside(database: &Path) -> Result<File, Failure> {
    // Two names of one file must meet at one lock, also when the file is yet to be made behind a link.
    let mut path = database.to_owned();
    for _ in 0..32 {
        let Ok(target) = path.read_link() else { break };
        path = path.parent().unwrap_or(Path::new("")).join(target);
    }
    let path = path.with_added_extension("lock");
    let failed = |error| Failure::new(format!("{}: {error}", path.display()));
    let file = File::options().create(true).append(true).open(&path).map_err(failed)?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => {
            Err(Failure::new("another slashgate process is using it; stop that one, or use PostgreSQL for replicas"))
        }
        Err(TryLockError::Error(error)) => Err(failed(error)),
    }
}

async fn open_postgres(options: &PgConnectOptions, access: Access) -> Result<Shared, Failure> {
    // Every statement here is meant for an index, but a plan made while a table was small would scan it from then on.
    // A replica that hangs with the head locked is cut off, so that the others can go on.
    const SETTINGS: &str = "SET enable_seqscan = off; SET enable_hashjoin = off; SET enable_mergejoin = off; \
        SET jit = off; SET client_min_messages = warning; \
        SET idle_in_transaction_session_timeout = '60s'; \
        SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'";
    let options = options.clone().statement_cache_capacity(PREPARED_STATEMENTS).disable_statement_logging();
    let mut connection = options.connect().await?;
    migrate::postgres(&mut connection, access).await?;
    connection.close().await?;
    let pool = |connections| {
        let pool = (PgPoolOptions::new().max_connections(connections).acquire_timeout(ACQUIRE_TIMEOUT)).after_connect(
            |connection, _| Box::pin(async move { sqlx::raw_sql(SETTINGS).execute(connection).await.map(drop) }),
        );
        pool.connect_lazy_with(options.clone())
    };
    let (writer, readers) = (Pen::Postgres(pool(1)), Pool::Postgres(pool(2 * READERS)));
    Ok(Shared { writer, readers, network: Mutex::default(), lock: None })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::param::params;

    async fn sqlite_in(folder: &Path) -> Store {
        Store::open(&DatabaseUrl::Sqlite(folder.join("portal.db")), Access::Write).await.unwrap()
    }

    #[tokio::test]
    async fn a_commit_to_sqlite_waits_for_the_disk() {
        const FULL: i64 = 2;
        let folder = tempfile::tempdir().unwrap();
        let mut tx = sqlite_in(folder.path()).await.0.writer.begin().await.unwrap();
        let rows = tx.query("SELECT * FROM pragma_journal_mode, pragma_synchronous", params![]).await.unwrap();
        assert_eq!((rows[0].text(0).unwrap(), rows[0].int(1).unwrap()), ("wal", FULL));
    }

    #[tokio::test]
    async fn tidying_moves_what_was_committed_from_the_log_into_the_file() {
        let folder = tempfile::tempdir().unwrap();
        let (store, size) =
            (sqlite_in(folder.path()).await, || folder.path().join("portal.db").metadata().unwrap().len());
        let mut tx = store.0.writer.begin().await.unwrap();
        tx.set_note("large", "x".repeat(1 << 20)).await.unwrap();
        tx.commit().await.unwrap();
        assert!(size() < 1 << 20);
        let tidied = store.clone();
        tokio::task::spawn_blocking(move || tidied.tidy()).await.unwrap().unwrap();
        assert!(size() > 1 << 20);
    }

    #[tokio::test]
    async fn a_dropped_transaction_leaves_nothing_and_frees_the_writer() {
        let folder = tempfile::tempdir().unwrap();
        let store = sqlite_in(folder.path()).await;
        store.0.writer.begin().await.unwrap().set_note("dropped", "x".into()).await.unwrap();
        assert_eq!(store.0.writer.begin().await.unwrap().note("dropped").await.unwrap(), None);
    }
}

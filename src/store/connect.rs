//! Opening a database.

use std::fs::{File, TryLockError};
use std::path::Path;
use std::sync::Arc;

use sqlx::postgres::PgConnectOptions;

use super::deadline::CallTimer;
use super::handle::Shared;
use super::postgres::{self, PostgresPool, Role};
use super::sql::{Readers, Writer};
use super::sqlite::{Durability, SqliteReaders, SqliteWriter, WalLimits};
use super::{Access, DatabaseUrl, Store, migrate};
use crate::rules::Failure;

impl Store {
    pub async fn open(url: &DatabaseUrl, access: Access) -> Result<Self, Failure> {
        let opened = match url {
            DatabaseUrl::Sqlite(path) if access == Access::Read => read_sqlite(path).await,
            DatabaseUrl::Sqlite(path) => write_sqlite(path, Durability::Full).await,
            DatabaseUrl::Postgres(options) => open_postgres(options, access).await,
        };
        opened.map(|shared| Self(Arc::new(shared))).map_err(|why| Failure::new(format!("cannot open {url}: {why}")))
    }

    /// An SQLite file that can be made again, so no commit waits for the disk.
    pub async fn open_scratch(path: &Path) -> Result<Self, Failure> {
        Ok(Self(Arc::new(write_sqlite(path, Durability::None).await?)))
    }
}

async fn read_sqlite(path: &Path) -> Result<Shared, Failure> {
    let readers = Readers::Sqlite(SqliteReaders::alone(path)?);
    migrate::inspect(readers.begin().await?, Access::Read).await?;
    Ok(Shared::new(readers, Writer::Sqlite(SqliteWriter::default()), CallTimer::default(), None))
}

async fn write_sqlite(path: &Path, durability: Durability) -> Result<Shared, Failure> {
    let lock = lock_beside(path)?;
    // An empty file is an empty database.
    drop(rusqlite::Connection::open(path)?);
    let readers = Readers::Sqlite(SqliteReaders::beside_writer(path));
    if migrate::inspect(readers.begin().await?, Access::Write).await?.is_behind() {
        migrate::sqlite(path, durability).await?;
    }
    let timer = CallTimer::default();
    let writer = Writer::Sqlite(SqliteWriter::open(path, durability, WalLimits::default(), timer.clone())?);
    Ok(Shared::new(readers, writer, timer, Some(lock)))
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
    let options = postgres::tuned(options);
    let reading = if access == Access::Read { Role::Export } else { Role::Reader };
    let readers = Readers::Postgres(PostgresPool::readers(options.clone(), reading));
    let schema = migrate::inspect(readers.begin().await?, access).await?;
    if schema.is_behind() && access != Access::Read {
        migrate::postgres(&options, schema).await?;
    }
    let timer = CallTimer::default();
    let writing = if access == Access::Import { Role::Import } else { Role::Writer };
    let writer = Writer::Postgres(PostgresPool::writer(options, writing, timer.clone()));
    Ok(Shared::new(readers, writer, timer, None))
}

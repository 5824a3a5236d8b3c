//! SQLite's writing connection, whose statements run on the caller's thread.
//!
//! sqlx gives each SQLite connection a thread, and waking that for every statement and row took a quarter of the
//! writer's time. Readers, which must not block, stay with sqlx.

use std::path::Path;
use std::sync::Arc;

use rusqlite::types::ToSqlOutput;
use rusqlite::{Connection, ToSql, params_from_iter};
use tokio::sync::{Mutex, OwnedMappedMutexGuard, OwnedMutexGuard};

use super::param::Param;
use super::row::Row;
use crate::rules::Failure;

const PREPARED_STATEMENTS: usize = 128;

impl From<rusqlite::Error> for Failure {
    fn from(error: rusqlite::Error) -> Self {
        Self::new(error)
    }
}

impl ToSql for Param {
    fn to_sql(&self) -> rusqlite::Result<ToSqlOutput<'_>> {
        match self {
            Self::Int(number) => number.to_sql(),
            Self::Text(text) => text.to_sql(),
            Self::Blob(bytes) => bytes.to_sql(),
        }
    }
}

/// By default, and once it is closed, it has no connection.
#[derive(Default)]
pub(super) struct Direct(Arc<Mutex<Option<Connection>>>);

impl Direct {
    pub fn open(path: &Path, pragmas: &[(&str, &str)]) -> Result<Self, Failure> {
        let connection = Connection::open(path)?;
        connection.set_prepared_statement_cache_capacity(PREPARED_STATEMENTS);
        pragmas.iter().try_for_each(|(name, value)| connection.pragma_update(None, name, value))?;
        Ok(Self(Arc::new(Mutex::new(Some(connection)))))
    }

    pub async fn begin(&self) -> Result<DirectTx, Failure> {
        let connection = OwnedMutexGuard::try_map(self.0.clone().lock_owned().await, Option::as_mut);
        let tx = DirectTx(connection.map_err(|_| Failure::new("the database is not open for writing"))?);
        tx.execute("BEGIN IMMEDIATE", &[])?;
        Ok(tx)
    }

    /// Copies the log into the file, as far as that needs no waiting for a reader.
    pub fn checkpoint(&self) -> Result<(), Failure> {
        let connection = self.0.blocking_lock();
        Ok(connection.iter().try_for_each(|it| it.query_row("PRAGMA wal_checkpoint(PASSIVE)", [], |_| Ok(())))?)
    }

    pub async fn close(&self) {
        let connection = self.0.lock().await.take();
        // Closing copies the log into the file.
        let _ = tokio::task::spawn_blocking(|| drop(connection)).await;
    }
}

/// Dropping it rolls it back.
pub(super) struct DirectTx(OwnedMappedMutexGuard<Option<Connection>, Connection>);

impl DirectTx {
    pub fn query(&self, sql: &str, params: &[Param]) -> Result<Vec<Row>, Failure> {
        let mut statement = self.0.prepare_cached(sql)?;
        let columns = 0..statement.column_count();
        let values = |row: &rusqlite::Row| columns.clone().map(|column| row.get(column)).collect();
        let rows = statement.query_map(params_from_iter(params), values)?;
        rows.map(|values| Ok(Row::Direct(values?))).collect()
    }

    pub fn execute(&self, sql: &str, params: &[Param]) -> Result<u64, Failure> {
        Ok(self.0.prepare_cached(sql)?.execute(params_from_iter(params))? as u64)
    }

    pub fn execute_for_each<const N: usize>(
        &self,
        sql: &str,
        rows: impl Iterator<Item = Result<[Param; N], Failure>>,
    ) -> Result<(), Failure> {
        let mut statement = self.0.prepare_cached(sql)?;
        for params in rows {
            statement.execute(params_from_iter(params?))?;
        }
        Ok(())
    }

    pub fn commit(self) -> Result<(), Failure> {
        self.execute("COMMIT", &[]).map(drop)
    }
}

impl Drop for DirectTx {
    fn drop(&mut self) {
        // If this fails, so does the next `BEGIN`, and its drop tries again.
        if !self.0.is_autocommit() {
            let _ = self.execute("ROLLBACK", &[]);
        }
    }
}

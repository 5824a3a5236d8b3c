//! The thin layer that lets one statement run on either database. Statements are written with `?` for each parameter.

use serde::de::DeserializeOwned;

use super::param::Param;
use super::postgres::{PostgresPool, PostgresTx};
use super::row::Row;
use super::sqlite::{ReadTx, SqliteReaders, SqliteWriter, WriteTx};
use crate::rules::Failure;

/// The one connection that writes.
#[expect(clippy::large_enum_variant, reason = "a process has one")]
pub(super) enum Writer {
    Sqlite(SqliteWriter),
    Postgres(PostgresPool),
}

impl Writer {
    pub async fn begin(&self) -> Result<Tx, Failure> {
        Ok(match self {
            Self::Sqlite(writer) => Tx::SqliteWrite(writer.begin().await?),
            Self::Postgres(pool) => Tx::Postgres(pool.begin(Some("BEGIN ISOLATION LEVEL READ COMMITTED")).await?),
        })
    }

    pub async fn close(&self) {
        match self {
            Self::Sqlite(writer) => writer.close().await,
            Self::Postgres(pool) => pool.close().await,
        }
    }
}

/// The connections that read.
#[expect(clippy::large_enum_variant, reason = "a process has one")]
pub(super) enum Readers {
    Sqlite(SqliteReaders),
    Postgres(PostgresPool),
}

impl Readers {
    /// All its statements see the database as of one moment.
    pub async fn begin(&self) -> Result<Tx, Failure> {
        Ok(match self {
            Self::Sqlite(readers) => Tx::SqliteRead(readers.begin(true).await?),
            Self::Postgres(pool) => {
                Tx::Postgres(pool.begin(Some("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")).await?)
            }
        })
    }

    /// Each of its statements sees all that was committed before it.
    pub async fn autocommit(&self) -> Result<Tx, Failure> {
        Ok(match self {
            Self::Sqlite(readers) => Tx::SqliteRead(readers.begin(false).await?),
            Self::Postgres(pool) => Tx::Postgres(pool.begin(None).await?),
        })
    }

    pub async fn close(&self) {
        match self {
            Self::Sqlite(readers) => readers.close().await,
            Self::Postgres(pool) => pool.close().await,
        }
    }
}

/// A transaction. Dropping it rolls it back.
pub(super) enum Tx {
    SqliteRead(ReadTx),
    SqliteWrite(WriteTx),
    Postgres(PostgresTx),
    /// Stands in for a transaction that another thread is using.
    Lent,
}

fn read_only() -> Failure {
    Failure::new("a snapshot cannot write")
}

fn lent() -> Failure {
    Failure::new("the transaction has not come back from another thread")
}

/// The most keys that one of SQLite's statements looks up.
const MAX_KEYS: usize = 128;

impl Tx {
    pub async fn query(&mut self, sql: &str, params: impl Into<Vec<Param>>) -> Result<Vec<Row>, Failure> {
        let params = params.into();
        match self {
            Self::SqliteRead(tx) => tx.query(sql, params).await,
            Self::SqliteWrite(tx) => tx.query(sql, &params),
            Self::Postgres(tx) => tx.query(sql, params).await,
            Self::Lent => Err(lent()),
        }
    }

    /// Gives the number of rows changed.
    pub async fn execute(&mut self, sql: &str, params: impl Into<Vec<Param>>) -> Result<u64, Failure> {
        let params = params.into();
        match self {
            Self::SqliteRead(_) => Err(read_only()),
            Self::SqliteWrite(tx) => tx.execute(sql, &params),
            Self::Postgres(tx) => tx.execute(sql, params).await,
            Self::Lent => Err(lent()),
        }
    }

    /// The records in the first column of a query.
    pub async fn records<T: DeserializeOwned>(
        &mut self,
        sql: &str,
        params: impl Into<Vec<Param>>,
    ) -> Result<Vec<T>, Failure> {
        self.query(sql, params).await?.iter().map(|row| row.json(0)).collect()
    }

    /// Runs `select`, which ends in `IN`, over all the `keys`.
    pub async fn query_in(&mut self, select: &str, keys: Vec<Param>) -> Result<Vec<Row>, Failure> {
        if let Self::Postgres(tx) = self {
            return tx.query_in(select, keys).await;
        }
        let mut rows = Vec::new();
        for chunk in keys.chunks(MAX_KEYS) {
            // Repeating a key changes no answer, and keeps the number of prepared statements small.
            let params: Vec<_> = chunk.iter().cycle().take(chunk.len().next_power_of_two()).cloned().collect();
            rows.extend(self.query(&format!("{select} {}", tuple(params.len())), params).await?);
        }
        Ok(rows)
    }

    /// Inserts rows into `target`, which is a table with its columns. No two of them may have the same key.
    ///
    /// PostgreSQL gets them with the next statement or the commit, so that is where a failure may show.
    pub async fn insert<const N: usize>(
        &mut self,
        target: &str,
        on_conflict: &str,
        rows: impl ExactSizeIterator<Item = Result<[Param; N], Failure>>,
    ) -> Result<(), Failure> {
        match self {
            _ if rows.len() == 0 => Ok(()),
            Self::SqliteRead(_) => Err(read_only()),
            Self::SqliteWrite(tx) => {
                tx.execute_for_each(&format!("INSERT INTO {target} VALUES {} {on_conflict}", tuple(N)), rows)
            }
            Self::Postgres(tx) => tx.insert(target, on_conflict, rows).await,
            Self::Lent => Err(lent()),
        }
    }

    pub async fn commit(self) -> Result<(), Failure> {
        match self {
            Self::SqliteRead(_) => Ok(()),
            Self::SqliteWrite(tx) => tx.commit(),
            Self::Postgres(tx) => tx.commit().await,
            Self::Lent => Err(lent()),
        }
    }
}

/// Joins a table whose key is an entry's number to the entries of one validator, which is the first parameter.
pub(super) fn of_validator(table: &str, key: &str) -> String {
    // To SQLite, a cross join fixes which table is read first.
    format!("journal CROSS JOIN {table} WHERE journal.validator = ? AND {table}.{key} = journal.seq")
}

fn tuple(size: usize) -> String {
    format!("({}?)", "?,".repeat(size - 1))
}

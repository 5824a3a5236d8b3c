//! The thin layer that lets one statement run on either database. Statements are written with `?` for each parameter.

use std::fmt::Write as _;

use serde::de::DeserializeOwned;
use sqlx::pool::PoolConnection;
use sqlx::{AssertSqlSafe, PgPool, Postgres, Sqlite, SqlitePool, Transaction};

use super::direct::{Direct, DirectTx};
use super::param::Param;
use super::row::Row;
use crate::rules::Failure;

impl From<sqlx::Error> for Failure {
    fn from(error: sqlx::Error) -> Self {
        Self::new(error)
    }
}

/// The one connection that writes.
pub(super) enum Pen {
    Sqlite(Direct),
    Postgres(PgPool),
}

impl Pen {
    pub async fn begin(&self) -> Result<Tx, Failure> {
        Ok(match self {
            Self::Sqlite(direct) => Tx::Direct(direct.begin().await?),
            Self::Postgres(pool) => Tx::Postgres(pool.begin_with("BEGIN ISOLATION LEVEL READ COMMITTED").await?),
        })
    }

    pub async fn close(&self) {
        match self {
            Self::Sqlite(direct) => direct.close().await,
            Self::Postgres(pool) => pool.close().await,
        }
    }
}

/// The connections that read.
pub(super) enum Pool {
    Sqlite(SqlitePool),
    Postgres(PgPool),
}

impl Pool {
    pub async fn begin(&self) -> Result<Tx, Failure> {
        Ok(match self {
            Self::Sqlite(pool) => Tx::Sqlite(pool.begin().await?),
            Self::Postgres(pool) => {
                Tx::Postgres(pool.begin_with("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY").await?)
            }
        })
    }

    pub async fn acquire(&self) -> Result<Connection, Failure> {
        Ok(match self {
            Self::Sqlite(pool) => Connection::Sqlite(pool.acquire().await?),
            Self::Postgres(pool) => Connection::Postgres(pool.acquire().await?),
        })
    }

    pub async fn close(&self) {
        match self {
            Self::Sqlite(pool) => pool.close().await,
            Self::Postgres(pool) => pool.close().await,
        }
    }
}

/// A connection outside any transaction, so each statement sees all that was committed before it.
pub(super) enum Connection {
    Sqlite(PoolConnection<Sqlite>),
    Postgres(PoolConnection<Postgres>),
}

impl Connection {
    pub async fn query(&mut self, sql: &'static str) -> Result<Vec<Row>, Failure> {
        Ok(match self {
            Self::Sqlite(connection) => sqlx::query(sql).map(Row::Sqlite).fetch_all(&mut **connection).await?,
            Self::Postgres(connection) => sqlx::query(sql).map(Row::Postgres).fetch_all(&mut **connection).await?,
        })
    }
}

/// A transaction. Dropping it rolls it back.
pub(super) enum Tx {
    Sqlite(Transaction<'static, Sqlite>),
    Postgres(Transaction<'static, Postgres>),
    Direct(DirectTx),
}

/// Every statement is made of this crate's own literals; whatever came from outside is a parameter.
macro_rules! bound {
    ($sql:expr, $params:expr) => {
        $params.into_iter().fold(sqlx::query(AssertSqlSafe($sql)), |query, param| match param {
            Param::Int(number) => query.bind(number),
            Param::Text(text) => query.bind(text),
            Param::Blob(bytes) => query.bind(bytes),
        })
    };
}

/// The most rows that one statement reads by key or writes.
const MAX_ROWS: usize = 128;

impl Tx {
    pub async fn query(&mut self, sql: &str, params: impl Into<Vec<Param>>) -> Result<Vec<Row>, Failure> {
        let params = params.into();
        Ok(match self {
            Self::Sqlite(tx) => bound!(sql, params).map(Row::Sqlite).fetch_all(&mut **tx).await?,
            Self::Postgres(tx) => bound!(numbered(sql), params).map(Row::Postgres).fetch_all(&mut **tx).await?,
            Self::Direct(tx) => tx.query(sql, &params)?,
        })
    }

    /// Gives the number of rows changed.
    pub async fn execute(&mut self, sql: &str, params: impl Into<Vec<Param>>) -> Result<u64, Failure> {
        let params = params.into();
        Ok(match self {
            Self::Sqlite(tx) => bound!(sql, params).execute(&mut **tx).await?.rows_affected(),
            Self::Postgres(tx) => bound!(numbered(sql), params).execute(&mut **tx).await?.rows_affected(),
            Self::Direct(tx) => tx.execute(sql, &params)?,
        })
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
        let mut rows = Vec::new();
        for chunk in keys.chunks(MAX_ROWS) {
            // Repeating a key changes no answer, and keeps the number of prepared statements small.
            let params: Vec<_> = chunk.iter().cycle().take(chunk.len().next_power_of_two()).cloned().collect();
            rows.extend(self.query(&format!("{select} {}", tuple(params.len())), params).await?);
        }
        Ok(rows)
    }

    /// Where a statement costs a round trip, it inserts many rows. No row may have a null in its first column.
    pub async fn insert<const N: usize>(
        &mut self,
        target: &str,
        on_conflict: &str,
        mut rows: impl ExactSizeIterator<Item = Result<[Param; N], Failure>>,
    ) -> Result<(), Failure> {
        if let (Self::Direct(tx), 1..) = (&*self, rows.len()) {
            return tx.execute_for_each(&format!("INSERT INTO {target} VALUES {} {on_conflict}", tuple(N)), rows);
        }
        while rows.len() > 0 {
            // Few different row counts mean few prepared statements, so rows of nulls make up the number.
            let count = if rows.len() < 8 { rows.len() } else { rows.len().next_multiple_of(8).min(MAX_ROWS) };
            let mut params = Vec::with_capacity(count * N);
            for row in rows.by_ref().take(count) {
                params.extend(row?);
            }
            while params.len() < count * N {
                params.push(params[params.len() - N].to_null());
            }
            let values = vec![tuple(N).as_str(); count].join(",");
            let select = format!("SELECT * FROM (VALUES {values}) AS given WHERE column1 IS NOT NULL");
            self.execute(&format!("INSERT INTO {target} {select} {on_conflict}"), params).await?;
        }
        Ok(())
    }

    pub async fn commit(self) -> Result<(), Failure> {
        match self {
            Self::Sqlite(tx) => Ok(tx.commit().await?),
            Self::Postgres(tx) => Ok(tx.commit().await?),
            Self::Direct(tx) => tx.commit(),
        }
    }
}

fn tuple(size: usize) -> String {
    format!("({}?)", "?,".repeat(size - 1))
}

/// `?, ?` as `$1, $2`.
fn numbered(sql: &str) -> String {
    let mut parts = sql.split('?');
    let mut text = parts.next().unwrap_or_default().to_owned();
    for (index, part) in parts.enumerate() {
        let _ = write!(text, "${}{part}", index + 1);
    }
    text
}

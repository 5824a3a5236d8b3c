//! The thin layer that lets one statement run on either database. Statements are written with `?` for each parameter.

use std::fmt::Write as _;

use serde::de::DeserializeOwned;
use sqlx::pool::PoolConnection;
use sqlx::postgres::PgRow;
use sqlx::sqlite::SqliteRow;
use sqlx::{AssertSqlSafe, PgPool, Postgres, Row as _, Sqlite, SqlitePool, Transaction, ValueRef as _};

use crate::rules::Failure;

impl From<sqlx::Error> for Failure {
    fn from(error: sqlx::Error) -> Self {
        Self::new(error)
    }
}

/// A parameter. Even a null has a type, since PostgreSQL keeps the types with a prepared statement.
#[derive(Clone)]
pub(super) enum Param {
    Int(Option<i64>),
    Text(Option<String>),
    Blob(Option<Vec<u8>>),
}

impl Param {
    fn to_null(&self) -> Self {
        match self {
            Self::Int(_) => Self::Int(None),
            Self::Text(_) => Self::Text(None),
            Self::Blob(_) => Self::Blob(None),
        }
    }
}

pub(super) trait IntoParam {
    const NULL: Param;

    fn into_param(self) -> Param;
}

impl<T: IntoParam> IntoParam for Option<T> {
    const NULL: Param = T::NULL;

    fn into_param(self) -> Param {
        self.map_or(T::NULL, T::into_param)
    }
}

/// Says how values of a type are stored: `stored_as!(Int: u64, |n| …)`.
macro_rules! stored_as {
    ($variant:ident: $type:ty, $convert:expr) => {
        impl $crate::store::sql::IntoParam for $type {
            const NULL: $crate::store::sql::Param = $crate::store::sql::Param::$variant(None);

            fn into_param(self) -> $crate::store::sql::Param {
                let convert: fn(Self) -> _ = $convert;
                $crate::store::sql::Param::$variant(Some(convert(self)))
            }
        }
    };
}
pub(super) use stored_as;

// No stored count reaches 2^63, so a larger bound from a request means "all".
stored_as!(Int: u64, |number| i64::try_from(number).unwrap_or(i64::MAX));
stored_as!(Int: usize, |number| i64::try_from(number).unwrap_or(i64::MAX));
stored_as!(Text: String, |text| text);
stored_as!(Text: &str, str::to_owned);
stored_as!(Blob: Vec<u8>, |bytes| bytes);

macro_rules! params {
    ($($value:expr),* $(,)?) => { [$($crate::store::sql::IntoParam::into_param($value)),*] };
}
pub(super) use params;

pub(super) enum Row {
    Sqlite(SqliteRow),
    Postgres(PgRow),
}

macro_rules! on_either {
    ($kind:ident, $value:expr, $inner:ident => $body:expr) => {
        match $value {
            $kind::Sqlite($inner) => $body,
            $kind::Postgres($inner) => $body,
        }
    };
}

impl Row {
    pub fn is_null(&self, column: usize) -> bool {
        on_either!(Row, self, row => row.try_get_raw(column).is_ok_and(|value| value.is_null()))
    }

    pub fn int(&self, column: usize) -> Result<i64, Failure> {
        Ok(on_either!(Row, self, row => row.try_get(column))?)
    }

    pub fn count(&self, column: usize) -> Result<u64, Failure> {
        self.int(column)?.try_into().map_err(Failure::new)
    }

    pub fn text(&self, column: usize) -> Result<&str, Failure> {
        Ok(on_either!(Row, self, row => row.try_get(column))?)
    }

    pub fn blob(&self, column: usize) -> Result<&[u8], Failure> {
        Ok(on_either!(Row, self, row => row.try_get(column))?)
    }

    pub fn json<T: DeserializeOwned>(&self, column: usize) -> Result<T, Failure> {
        Ok(serde_json::from_str(self.text(column)?)?)
    }
}

#[derive(Clone)]
pub(super) enum Pool {
    Sqlite(SqlitePool),
    Postgres(PgPool),
}

impl Pool {
    pub async fn begin_writing(&self) -> Result<Tx, Failure> {
        Ok(match self {
            Self::Sqlite(pool) => Tx::Sqlite(pool.begin_with("BEGIN IMMEDIATE").await?),
            Self::Postgres(pool) => Tx::Postgres(pool.begin_with("BEGIN ISOLATION LEVEL READ COMMITTED").await?),
        })
    }

    pub async fn begin_reading(&self) -> Result<Tx, Failure> {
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
        on_either!(Pool, self, pool => pool.close().await);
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
        })
    }

    /// Gives the number of rows changed.
    pub async fn execute(&mut self, sql: &str, params: impl Into<Vec<Param>>) -> Result<u64, Failure> {
        let params = params.into();
        Ok(match self {
            Self::Sqlite(tx) => bound!(sql, params).execute(&mut **tx).await?.rows_affected(),
            Self::Postgres(tx) => bound!(numbered(sql), params).execute(&mut **tx).await?.rows_affected(),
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

    /// Inserts many rows a statement, since the cost is by statement. No row may have a null in its first column.
    pub async fn insert<const N: usize>(
        &mut self,
        target: &str,
        on_conflict: &str,
        mut rows: impl ExactSizeIterator<Item = Result<[Param; N], Failure>>,
    ) -> Result<(), Failure> {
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
        Ok(on_either!(Tx, self, tx => tx.commit().await)?)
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

//! Connections to SQLite: one that writes, a few that read, and one that checkpoints.

mod readers;
mod wal;
mod writer;

use rusqlite::types::ToSqlOutput;
use rusqlite::{Connection, ToSql, params_from_iter};

pub(super) use self::readers::{ReadTx, SqliteReaders};
pub(super) use self::wal::WalLimits;
pub(super) use self::writer::{Durability, SqliteWriter, WriteTx};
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

fn query(connection: &Connection, sql: &str, params: &[Param]) -> Result<Vec<Row>, Failure> {
    let mut statement = connection.prepare_cached(sql)?;
    let columns = 0..statement.column_count();
    let values = |row: &rusqlite::Row| columns.clone().map(|column| row.get(column)).collect();
    let rows = statement.query_map(params_from_iter(params), values)?;
    rows.map(|values| Ok(Row::Sqlite(values?))).collect()
}

fn execute(connection: &Connection, sql: &str, params: &[Param]) -> Result<u64, Failure> {
    Ok(connection.prepare_cached(sql)?.execute(params_from_iter(params))? as u64)
}

//! A row of an answer, whichever driver read it.

use rusqlite::types::Value;
use serde::de::DeserializeOwned;
use sqlx::postgres::PgRow;
use sqlx::{Row as _, ValueRef as _};

use crate::rules::Failure;

pub(super) enum Row {
    Sqlite(Vec<Value>),
    Postgres(PgRow),
}

/// Reads a column. `$value` says how to take it from a row of SQLite's.
macro_rules! read_column {
    ($row:expr, $column:expr, $value:pat => $taken:expr) => {
        match $row {
            Row::Postgres(row) => Ok(row.try_get($column)?),
            Row::Sqlite(values) => match values.get($column) {
                Some($value) => Ok($taken),
                _ => Err(Failure::new(format!("column {} of a stored row has the wrong type", $column))),
            },
        }
    };
}

impl Row {
    pub fn is_null(&self, column: usize) -> bool {
        match self {
            Self::Postgres(row) => row.try_get_raw(column).is_ok_and(|value| value.is_null()),
            Self::Sqlite(values) => values.get(column) == Some(&Value::Null),
        }
    }

    pub fn int(&self, column: usize) -> Result<i64, Failure> {
        read_column!(self, column, Value::Integer(number) => *number)
    }

    pub fn count(&self, column: usize) -> Result<u64, Failure> {
        self.int(column)?.try_into().map_err(Failure::new)
    }

    pub fn text(&self, column: usize) -> Result<&str, Failure> {
        read_column!(self, column, Value::Text(text) => text)
    }

    pub fn blob(&self, column: usize) -> Result<&[u8], Failure> {
        read_column!(self, column, Value::Blob(bytes) => bytes)
    }

    pub fn json<T: DeserializeOwned>(&self, column: usize) -> Result<T, Failure> {
        Ok(serde_json::from_str(&super::packing::unpack(self.text(column)?)?)?)
    }
}

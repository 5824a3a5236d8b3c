//! Statements in PostgreSQL's spelling. Each is made of this crate's own literals; what came from outside is a parameter.

use std::fmt::Write as _;

use sqlx::postgres::PgArguments;
use sqlx::query::Query;
use sqlx::{AssertSqlSafe, Postgres};

use crate::rules::Failure;
use crate::store::param::Param;

pub(super) type Statement = Query<'static, Postgres, PgArguments>;

pub(super) fn with_params(sql: &str, params: Vec<Param>) -> Statement {
    params.into_iter().fold(numbered(sql), |statement, param| match param {
        Param::Int(number) => statement.bind(number),
        Param::Text(text) => statement.bind(text),
        Param::Blob(bytes) => statement.bind(bytes),
    })
}

pub(super) fn with_arrays(sql: &str, arrays: Vec<Array>) -> Statement {
    arrays.into_iter().fold(numbered(sql), |statement, array| match array {
        Array::Int(numbers) => statement.bind(numbers),
        Array::Text(texts) => statement.bind(texts),
        Array::Blob(blobs) => statement.bind(blobs),
    })
}

/// Rewrites `?, ?` as `$1, $2`.
fn numbered(sql: &str) -> Statement {
    let mut parts = sql.split('?');
    let mut text = parts.next().unwrap_or_default().to_owned();
    for (index, part) in parts.enumerate() {
        let _ = write!(text, "${}{part}", index + 1);
    }
    sqlx::query(AssertSqlSafe(text))
}

/// Many values as one parameter, so that one prepared statement serves any number of rows.
pub(super) enum Array {
    Int(Vec<Option<i64>>),
    Text(Vec<Option<String>>),
    Blob(Vec<Option<Vec<u8>>>),
}

impl Array {
    pub fn of(first: Param) -> Self {
        match first {
            Param::Int(number) => Self::Int(vec![number]),
            Param::Text(text) => Self::Text(vec![text]),
            Param::Blob(bytes) => Self::Blob(vec![bytes]),
        }
    }

    pub fn push(&mut self, value: Param) -> Result<(), Failure> {
        match (self, value) {
            (Self::Int(numbers), Param::Int(number)) => numbers.push(number),
            (Self::Text(texts), Param::Text(text)) => texts.push(text),
            (Self::Blob(blobs), Param::Blob(bytes)) => blobs.push(bytes),
            _ => return Err(Failure::new("the values of one column differ in type")),
        }
        Ok(())
    }
}

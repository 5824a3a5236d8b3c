//! Bringing a database to this release's format version, and refusing one that is not fit for it.

use std::path::Path;
use std::time::Duration;

use sqlx::migrate::{MigrateError, Migration, MigrationType, Migrator};
use sqlx::postgres::PgConnectOptions;
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{ConnectOptions, Connection, SqlSafeStr};

use super::Access;
use super::deadline::{STATEMENT_DEADLINE, within};
use super::param::params;
use super::postgres::{Role, connect};
use super::sql::Tx;
use super::sqlite::Durability;
use crate::rules::Failure;

/// The statements of a file in `migrations/`, for each [`Dialect`].
macro_rules! statements {
    ($file:literal) => {
        [
            include_str!(concat!("../../migrations/sqlite/", $file)),
            include_str!(concat!("../../migrations/postgres/", $file)),
        ]
    };
}

/// Each format version, from 1: its name and its statements.
const VERSIONS: &[(&str, [&str; 2])] =
    &[("books", statements!("0001_books.sql")), ("stakes and chain", statements!("0002_stakes_and_chain.sql"))];

/// Making the tables takes a moment, but changing full ones may take long.
const CREATE_DEADLINE: Duration = Duration::from_secs(70);
const UPGRADE_DEADLINE: Duration = Duration::from_secs(3600);

#[derive(Clone, Copy, PartialEq)]
enum Dialect {
    Sqlite,
    Postgres,
}

impl Dialect {
    fn migrations(self) -> Vec<Migration> {
        let migration = |(&(name, sql), version): (&(&'static str, [&'static str; 2]), i64)| {
            Migration::new(version, name.into(), MigrationType::Simple, sql[self as usize].into_sql_str(), false)
        };
        VERSIONS.iter().zip(1..).map(migration).collect()
    }

    fn list_tables(self) -> &'static str {
        match self {
            Self::Sqlite => "SELECT name FROM sqlite_schema WHERE type = 'table'",
            Self::Postgres => {
                "SELECT relname::text FROM pg_class WHERE relkind IN ('r', 'p', 'v') AND pg_table_is_visible(oid)"
            }
        }
    }

    fn show_encoding(self) -> &'static str {
        match self {
            Self::Sqlite => "SELECT encoding FROM pragma_encoding",
            Self::Postgres => "SELECT current_setting('server_encoding')",
        }
    }

    /// Whether another program's table is in our way. A PostgreSQL database may be shared, but an SQLite file is ours.
    fn clashes_with(self, table: &str) -> bool {
        let creation = format!("CREATE TABLE {table} (");
        match self {
            Self::Sqlite => table != "_sqlx_migrations",
            Self::Postgres => VERSIONS.iter().any(|(_, sql)| sql[self as usize].contains(&creation)),
        }
    }

    fn advice_to_separate(self) -> &'static str {
        match self {
            Self::Sqlite => "give slashgate a file of its own",
            Self::Postgres => "give slashgate a database of its own, or a schema that is alone in its search_path",
        }
    }
}

/// The format version that a database is in; 0 if it is empty.
#[derive(Clone, Copy)]
pub(super) struct Schema(usize);

impl Schema {
    pub fn is_behind(self) -> bool {
        self.0 < VERSIONS.len()
    }
}

impl From<MigrateError> for Failure {
    fn from(error: MigrateError) -> Self {
        Self::new(error)
    }
}

/// Only reads, so that a database which is refused stays untouched.
pub(super) async fn inspect(mut tx: Tx, access: Access) -> Result<Schema, Failure> {
    let dialect = if matches!(tx, Tx::Postgres(_)) { Dialect::Postgres } else { Dialect::Sqlite };
    let tables = texts(&mut tx, dialect.list_tables()).await?;
    let mut applied = Vec::new();
    if tables.iter().any(|table| table == "_sqlx_migrations") {
        for row in tx.query("SELECT version, checksum FROM _sqlx_migrations ORDER BY version", params![]).await? {
            applied.push((row.int(0)?, row.blob(1)?.to_vec()));
        }
    }
    check_history(dialect, &applied)?;
    if applied.is_empty() {
        if access == Access::Read {
            return Err(Failure::new("it is not a slashgate database"));
        }
        if let Some(table) = tables.iter().find(|table| dialect.clashes_with(table)) {
            let advice = dialect.advice_to_separate();
            return Err(Failure::new(format!("it holds another program's tables, such as {table:?}; {advice}")));
        }
    }
    if access != Access::Read {
        check_encoding(&mut tx, dialect, !applied.is_empty()).await?;
    }
    Ok(Schema(applied.len()))
}

async fn texts(tx: &mut Tx, sql: &str) -> Result<Vec<String>, Failure> {
    tx.query(sql, params![]).await?.iter().map(|row| Ok(row.text(0)?.to_owned())).collect()
}

/// `applied` has the version and the checksum of each migration that has run, in order.
fn check_history(dialect: Dialect, applied: &[(i64, Vec<u8>)]) -> Result<(), Failure> {
    let ours = dialect.migrations();
    let Some(&(latest, _)) = applied.last() else { return Ok(()) };
    if !applied.iter().any(|(_, checksum)| *checksum == *ours[0].checksum) {
        let advice = dialect.advice_to_separate();
        return Err(Failure::new(format!("its table _sqlx_migrations lists another program's migrations; {advice}")));
    }
    if latest > ours.len() as i64 {
        return Err(Failure::new(format!(
            "a newer release wrote it, in format version {latest}, and this one reads up to {}; upgrade slashgate",
            ours.len()
        )));
    }
    match applied.iter().zip(&ours).find(|((_, checksum), ours)| *checksum != *ours.checksum) {
        Some(((version, _), _)) => Err(Failure::new(format!(
            "its migration {version} is not the one that this release has; restore it from an export"
        ))),
        None => Ok(()),
    }
}

async fn check_encoding(tx: &mut Tx, dialect: Dialect, has_tables: bool) -> Result<(), Failure> {
    let encoding = texts(tx, dialect.show_encoding()).await?.concat();
    if encoding.replace('-', "") == "UTF8" {
        return Ok(());
    }
    let has_books = has_tables && !tx.query("SELECT id FROM head WHERE data IS NOT NULL", params![]).await?.is_empty();
    if !has_books {
        return Err(Failure::new(format!(
            "its encoding is {encoding}, and names and proofs need UTF-8; create the database with the encoding UTF8"
        )));
    }
    tracing::warn!(
        "the database's encoding is {encoding}, so a write with a character that it lacks fails; move to a UTF-8 \
         database with `slashgate export` and `slashgate import`"
    );
    Ok(())
}

// A migrator's `run` on a borrowed connection would make these futures not `Send`, so they use `run_direct`.

pub(super) async fn sqlite(path: &Path, durability: Durability) -> Result<(), Failure> {
    let options = SqliteConnectOptions::new().filename(path).pragma("fullfsync", "ON").disable_statement_logging();
    let options = options.pragma("synchronous", if durability == Durability::Full { "FULL" } else { "OFF" });
    let mut connection = options.connect().await?;
    let migrated =
        Migrator::with_migrations(Dialect::Sqlite.migrations()).run_direct(None, &mut connection, false).await;
    connection.close().await?;
    Ok(migrated?)
}

pub(super) async fn postgres(options: &PgConnectOptions, from: Schema) -> Result<(), Failure> {
    let mut connection = connect(options, Role::Migration).await?;
    let migrator = Migrator::with_migrations(Dialect::Postgres.migrations());
    let deadline = if from.0 == 0 { CREATE_DEADLINE } else { UPGRADE_DEADLINE };
    within(deadline, migrator.run_direct(None, &mut connection, false)).await?;
    within(STATEMENT_DEADLINE, connection.close()).await
}

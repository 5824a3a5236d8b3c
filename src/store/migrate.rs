//! Bringing a database to this release's format version, and refusing one that is past it.

use sqlx::migrate::{Migration, MigrationType, Migrator};
use sqlx::{PgConnection, SqlSafeStr, SqliteConnection};

use super::Access;
use crate::rules::Failure;

/// Each format version's name, with its statements for SQLite and for PostgreSQL.
const VERSIONS: &[(&str, [&str; 2])] = &[
    (
        "books",
        [
            include_str!("../../migrations/sqlite/0001_books.sql"),
            include_str!("../../migrations/postgres/0001_books.sql"),
        ],
    ),
    (
        "stakes",
        [
            include_str!("../../migrations/sqlite/0002_stakes.sql"),
            include_str!("../../migrations/postgres/0002_stakes.sql"),
        ],
    ),
    (
        "chain",
        [
            include_str!("../../migrations/sqlite/0003_chain.sql"),
            include_str!("../../migrations/postgres/0003_chain.sql"),
        ],
    ),
];

const LATEST_VERSION: &str = "SELECT max(version) FROM _sqlx_migrations";

/// Its `run` on a borrowed connection would make the callers' futures not `Send`, so they use `run_direct`.
fn migrator(dialect: usize) -> Migrator {
    let migrations = VERSIONS.iter().zip(1..).map(|((name, sql), version)| {
        Migration::new(version, (*name).into(), MigrationType::Simple, sql[dialect].into_sql_str(), false)
    });
    Migrator::with_migrations(migrations.collect())
}

/// Runs before anything is written, so that a database which is refused stays untouched.
fn check(found: Option<i64>, access: Access) -> Result<(), Failure> {
    let ours = VERSIONS.len() as i64;
    match found {
        Some(version) if version > ours => Err(Failure::new(format!(
            "a newer release wrote it, in format version {version}, and this one reads up to {ours}; upgrade slashgate"
        ))),
        None if access == Access::Read => Err(Failure::new("it is not a slashgate database")),
        Some(version) if version < ours && access == Access::Read => Err(Failure::new(format!(
            "it is in format version {version}; run slashgate serve on it once to migrate it"
        ))),
        _ => Ok(()),
    }
}

pub(super) async fn sqlite(connection: &mut SqliteConnection, access: Access) -> Result<(), Failure> {
    let tables: Vec<String> =
        sqlx::query_scalar("SELECT name FROM sqlite_schema WHERE type = 'table'").fetch_all(&mut *connection).await?;
    let is_ours = tables.iter().any(|name| name == "_sqlx_migrations");
    if !is_ours && !tables.is_empty() {
        return Err(Failure::new("it holds another program's tables; give slashgate a file of its own"));
    }
    let found = if is_ours { sqlx::query_scalar(LATEST_VERSION).fetch_one(&mut *connection).await? } else { None };
    check(found, access)?;
    if access == Access::Write {
        migrator(0).run_direct(None, connection, false).await.map_err(Failure::new)?;
    }
    Ok(())
}

pub(super) async fn postgres(connection: &mut PgConnection, access: Access) -> Result<(), Failure> {
    let is_ours: bool =
        sqlx::query_scalar("SELECT to_regclass('_sqlx_migrations') IS NOT NULL").fetch_one(&mut *connection).await?;
    let found = if is_ours { sqlx::query_scalar(LATEST_VERSION).fetch_one(&mut *connection).await? } else { None };
    check(found, access)?;
    if access == Access::Write {
        migrator(1).run_direct(None, connection, false).await.map_err(Failure::new)?;
    }
    Ok(())
}

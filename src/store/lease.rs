//! Leases, which let one replica at a time run a background worker.
//!
//! On PostgreSQL a lease is an advisory lock on a connection of its own. It ends with its holder's process or
//! connection, and no two clocks need to agree.

use std::time::Duration;

use sqlx::{Connection, Executor, PgConnection};
use tokio::time::sleep;

use super::Store;
use super::deadline::within;
use super::postgres::{Role, connect};
use super::sql::Writer;
use crate::rules::Failure;
use crate::types::Digest;

const HEARTBEAT: Duration = Duration::from_millis(500);

/// A holder gives up if the server does not answer for this long, well before the server gives the lease to another.
const SILENCE: Duration = Duration::from_secs(5);

/// A new holder waits this long, so that the last one has noticed if its connection was cut.
const HANDOVER: Duration = Duration::from_secs(1);

/// The server drops a holder that hangs, from PostgreSQL 14 on.
const SETTINGS: &str = "SELECT set_config(name, '15s', false) FROM pg_settings WHERE name = 'idle_session_timeout'";

/// The sole right to some work, until it is dropped or [`Self::lost`].
pub(crate) struct Lease(Option<PgConnection>);

impl Store {
    /// Waits until no other replica holds the lease of this name. A process is alone on SQLite, and has it at once.
    pub async fn lease(&self, name: &str) -> Result<Lease, Failure> {
        let Writer::Postgres(pool) = &self.0.writer else { return Ok(Lease(None)) };
        let key = Digest::of(name).0[..8].iter().fold(0, |key, byte| key << 8 | i64::from(*byte));
        let mut connection = connect(&pool.options, Role::Writer).await?;
        within(SILENCE, connection.execute(SETTINGS)).await?;
        let lock = || sqlx::query_scalar::<_, bool>("SELECT pg_try_advisory_lock($1)").bind(key);
        while !within(SILENCE, lock().fetch_one(&mut connection)).await? {
            sleep(HEARTBEAT).await;
        }
        sleep(HANDOVER).await;
        within(SILENCE, connection.ping()).await?;
        Ok(Lease(Some(connection)))
    }
}

impl Lease {
    /// Keeps the lease for as long as it is awaited, and says why it ended.
    pub async fn lost(self) -> Failure {
        let Some(mut connection) = self.0 else { return std::future::pending().await };
        loop {
            sleep(HEARTBEAT).await;
            if let Err(failure) = within(SILENCE, sqlx::query("SELECT 1").execute(&mut connection)).await {
                return failure;
            }
        }
    }
}

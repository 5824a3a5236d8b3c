//! Connections to PostgreSQL. Every call has a deadline, and a connection on which a call fails is never used again.

mod inserts;
mod statement;

use std::time::Duration;

use futures_util::future::{BoxFuture, join_all};
use sqlx::postgres::PgConnectOptions;
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, Executor, PgConnection, Row as _};
use tokio::runtime::Handle;

use self::inserts::PendingInserts;
use self::statement::{Array, Statement, with_arrays, with_params};
use super::deadline::{CallTimer, STATEMENT_DEADLINE, within};
use super::param::Param;
use super::pool::{Pool, Slot};
use super::row::Row;
use crate::rules::Failure;

const PREPARED_STATEMENTS: usize = 400;
const READERS: u32 = 8;
const CONNECT_DEADLINE: Duration = Duration::from_secs(5);

/// An idle connection that does not answer at once is replaced, and the request goes on.
const IDLE_DEADLINE: Duration = Duration::from_secs(2);

/// The one commit of an import may have gigabytes to flush and replicate.
const IMPORT_DEADLINE: Duration = Duration::from_secs(600);

/// Every statement here is meant for an index, but a plan made while a table was small would scan it from then on.
/// With the TCP settings, the server notices a host that has gone; an old server lacks some of them.
const SETTINGS: &str = "SET enable_seqscan = off; SET enable_hashjoin = off; SET enable_mergejoin = off; \
    SET jit = off; SET client_min_messages = warning; \
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'; \
    SELECT set_config(name, value, false) FROM pg_settings JOIN (VALUES ('tcp_keepalives_idle', '10'), \
    ('tcp_keepalives_interval', '2'), ('tcp_keepalives_count', '3'), ('tcp_user_timeout', '20000')) \
    AS wanted (name, value) USING (name)";

const LOCK_NOT_AVAILABLE: &str = "55P03";

impl From<sqlx::Error> for Failure {
    fn from(error: sqlx::Error) -> Self {
        match error.as_database_error().and_then(|error| error.code()) {
            Some(code) if code == LOCK_NOT_AVAILABLE => {
                Self::new("another session holds a lock on the portal's tables; pg_locks shows which")
            }
            _ => Self::new(&error),
        }
    }
}

/// What a connection is for, which decides its timeouts and whether a standby will do.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Writer,
    Reader,
    Import,
    Export,
    Migration,
}

impl Role {
    /// The server gives up just before we do, so that no abandoned statement goes on running or waiting there. It also
    /// cuts off a writer that has fallen silent with the head locked, so that the others can go on.
    fn server_timeouts(self) -> String {
        let [statement, lock, idle] = match self {
            Self::Writer => [9, 8, 20],
            Self::Reader | Self::Export => [9, 8, 60],
            // Its input may pause for any length of time.
            Self::Import => [0, 8, 0],
            Self::Migration => [0, 60, 60],
        };
        format!(
            "SET statement_timeout = '{statement}s'; SET lock_timeout = '{lock}s'; \
             SET idle_in_transaction_session_timeout = '{idle}s'"
        )
    }

    fn deadline(self) -> Duration {
        if self == Self::Import { IMPORT_DEADLINE } else { STATEMENT_DEADLINE }
    }
}

/// A stock PgBouncer refuses `extra_float_digits` at start-up, and no float is stored.
pub(super) fn tuned(options: &PgConnectOptions) -> PgConnectOptions {
    options.clone().extra_float_digits(None).statement_cache_capacity(PREPARED_STATEMENTS).disable_statement_logging()
}

pub(super) async fn connect(options: &PgConnectOptions, role: Role) -> Result<PgConnection, Failure> {
    const SERVER_STATE: &str = "SELECT pg_is_in_recovery(), current_setting('transaction_read_only') = 'on'";
    let attempt = async {
        let mut connection = options.connect().await?;
        connection.execute(AssertSqlSafe(format!("{}; {SETTINGS}", role.server_timeouts()))).await?;
        let state = connection.fetch_one(SERVER_STATE).await?;
        Ok::<_, sqlx::Error>((connection, state.try_get::<bool, _>(0)?, state.try_get::<bool, _>(1)?))
    };
    let (connection, is_standby, is_read_only) = within(CONNECT_DEADLINE, attempt).await?;
    match role {
        Role::Export => Ok(connection),
        // Its answers could lack a write that has been acknowledged.
        _ if is_standby => Err(Failure::new("the server is a standby; the URL must lead to the primary")),
        Role::Writer | Role::Import | Role::Migration if is_read_only => {
            Err(Failure::new("the database is read-only: default_transaction_read_only is on"))
        }
        _ => Ok(connection),
    }
}

pub(super) struct PostgresPool {
    pub options: PgConnectOptions,
    role: Role,
    pool: Pool<PgConnection>,
    /// Only the writer has one.
    timer: Option<CallTimer>,
}

impl PostgresPool {
    pub fn writer(options: PgConnectOptions, role: Role, timer: CallTimer) -> Self {
        Self { options, role, pool: Pool::new(1), timer: Some(timer) }
    }

    pub fn readers(options: PgConnectOptions, role: Role) -> Self {
        Self { options, role, pool: Pool::new(READERS), timer: None }
    }

    /// With no `begin` statement, each statement is a transaction of its own.
    pub async fn begin(&self, begin: Option<&'static str>) -> Result<PostgresTx, Failure> {
        let _call = self.timer.as_ref().map(CallTimer::start);
        let (slot, mut idle) = self.pool.acquire().await?;
        let first = begin.unwrap_or("SELECT 1");
        if let Some(connection) = &mut idle
            && within(IDLE_DEADLINE, connection.execute(first)).await.is_err()
        {
            slot.discard_idle();
            idle = None;
        }
        let connection = match idle {
            Some(connection) => connection,
            None => {
                let mut connection = connect(&self.options, self.role).await?;
                within(CONNECT_DEADLINE, connection.execute(first)).await?;
                connection
            }
        };
        Ok(PostgresTx {
            held: Some((connection, slot)),
            pending: PendingInserts::default(),
            is_open: begin.is_some(),
            is_waiting: false,
            deadline: self.role.deadline(),
            timer: self.timer.clone(),
        })
    }

    pub async fn close(&self) {
        let idle = self.pool.close().await;
        join_all(idle.into_iter().map(|connection| within(IDLE_DEADLINE, connection.close()))).await;
    }
}

/// Dropping it rolls it back.
pub(super) struct PostgresTx {
    /// None once a call has failed.
    held: Option<(PgConnection, Slot<PgConnection>)>,
    /// They are sent before the next statement, or the commit.
    pending: PendingInserts,
    /// Whether the server has a transaction open.
    is_open: bool,
    /// Whether a call has no answer yet, as when its request was dropped.
    is_waiting: bool,
    deadline: Duration,
    timer: Option<CallTimer>,
}

impl PostgresTx {
    pub async fn query(&mut self, sql: &str, params: Vec<Param>) -> Result<Vec<Row>, Failure> {
        self.fetch(with_params(sql, params)).await
    }

    /// Runs `select`, which ends in `IN`, over all the `keys`.
    pub async fn query_in(&mut self, select: &str, keys: Vec<Param>) -> Result<Vec<Row>, Failure> {
        let mut keys = keys.into_iter();
        let Some(mut array) = keys.next().map(Array::of) else { return Ok(Vec::new()) };
        keys.try_for_each(|key| array.push(key))?;
        self.fetch(with_arrays(&format!("{}= ANY(?)", select.trim_end_matches("IN")), vec![array])).await
    }

    async fn fetch(&mut self, query: Statement) -> Result<Vec<Row>, Failure> {
        self.send_pending().await?;
        Ok(self.call(|connection| connection.fetch_all(query)).await?.into_iter().map(Row::Postgres).collect())
    }

    pub async fn execute(&mut self, sql: &str, params: Vec<Param>) -> Result<u64, Failure> {
        self.send_pending().await?;
        let statement = with_params(sql, params);
        Ok(self.call(|connection| connection.execute(statement)).await?.rows_affected())
    }

    pub async fn insert<const N: usize>(
        &mut self,
        target: &str,
        on_conflict: &str,
        rows: impl Iterator<Item = Result<[Param; N], Failure>>,
    ) -> Result<(), Failure> {
        if self.pending.conflicts_with(target) {
            self.send_pending().await?;
        }
        self.pending.add(target, on_conflict, rows)
    }

    async fn send_pending(&mut self) -> Result<(), Failure> {
        let Some(inserts) = self.pending.take() else { return Ok(()) };
        self.call(|connection| connection.execute(inserts)).await.map(drop)
    }

    pub async fn commit(mut self) -> Result<(), Failure> {
        self.send_pending().await?;
        self.call(|connection| connection.execute("COMMIT")).await?;
        self.is_open = false;
        Ok(())
    }

    async fn call<T>(
        &mut self,
        call: impl for<'c> FnOnce(&'c mut PgConnection) -> BoxFuture<'c, sqlx::Result<T>>,
    ) -> Result<T, Failure> {
        let _call = self.timer.as_ref().map(CallTimer::start);
        let (connection, _) = self.held.as_mut().ok_or_else(|| Failure::new("the transaction has failed"))?;
        self.is_waiting = true;
        let answer = within(self.deadline, call(connection)).await;
        self.is_waiting = false;
        if answer.is_err() {
            self.held = None;
        }
        answer
    }
}

impl Drop for PostgresTx {
    fn drop(&mut self) {
        let Some((mut connection, slot)) = self.held.take() else { return };
        if !self.is_open && !self.is_waiting {
            return slot.release(connection);
        }
        let last = if self.is_open { "ROLLBACK" } else { "SELECT 1" };
        // It keeps its slot until an abandoned statement has ended, so clients that hang up cannot pile those up.
        let deadline = if self.is_waiting { STATEMENT_DEADLINE } else { IDLE_DEADLINE };
        if let Ok(runtime) = Handle::try_current() {
            runtime.spawn(async move {
                if within(deadline, connection.execute(last)).await.is_ok() {
                    slot.release(connection);
                }
            });
        }
    }
}

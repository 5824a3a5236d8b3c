//! The network file, flags and database of a test's portal.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};
use slashgate::Digest;
use sqlx::Connection;

use super::{CHAIN, Portal, ROUND, at, public, with};

/// By default a sandbox at genesis, with `v0` to `v3`, the `observer`, and any two of `g0` to `g2` as governance.
#[derive(Clone)]
pub struct Setup {
    /// The network file, as JSON.
    pub network: Value,
    pub flags: Vec<String>,
    pub environment: Vec<(String, String)>,
    /// None for the real clock.
    pub clock: Option<String>,
    /// None for a new, empty database.
    pub database: Option<String>,
}

impl Default for Setup {
    fn default() -> Self {
        let network = json!({
            "chain_id": CHAIN, "formats": ["colibri", "cometbft", "native"], "genesis_time": at(0),
            "position_ms": ROUND * 1000, "observers": [public("observer")],
            "governance": {"threshold": 2, "members": (["g0", "g1", "g2"].map(public))},
        });
        Self { network, flags: Vec::new(), environment: Vec::new(), clock: Some(at(0)), database: None }
            .validators(4, 10_000)
    }
}

impl Setup {
    pub fn validators(self, count: usize, stake: u128) -> Self {
        let entry = |id: String| json!({"key": public(&id), "id": id, "stake": stake.to_string()});
        self.settings(json!({"validators": (0..count).map(|index| entry(format!("v{index}"))).collect::<Vec<_>>()}))
    }

    /// Sets top-level settings of the network file, such as `policy`.
    pub fn settings(self, settings: Value) -> Self {
        Self { network: with(self.network, settings), ..self }
    }

    pub fn flags(mut self, flags: &[&str]) -> Self {
        self.flags.extend(flags.iter().map(ToString::to_string));
        self
    }

    pub fn network_file(&self) -> String {
        toml::to_string(&self.network).unwrap()
    }

    pub fn start(self) -> Portal {
        Portal::new(self)
    }
}

/// The PostgreSQL server that this run was given, if any.
pub fn postgres() -> Option<String> {
    std::env::var("SLASHGATE_TEST_POSTGRES").ok().filter(|url| !url.is_empty())
}

/// The URL of an empty database, of whichever kind this run tests, that belongs to `folder`.
pub fn new_database(folder: &Path) -> String {
    let Some(server) = postgres() else { return format!("sqlite://{}", folder.join("portal.db").display()) };
    let name = format!("test_{:.24}", Digest::of(format!("{folder:?}{:?}", std::time::SystemTime::now())));
    run_sql(&format!("{server}/postgres"), &format!("CREATE DATABASE {name}"));
    format!("{server}/{name}")
}

/// Runs statements on a database of either kind, behind the portal's back, and returns how many rows they changed.
#[tokio::main(flavor = "current_thread")]
pub async fn run_sql(url: &str, sql: &str) -> u64 {
    let sql = sqlx::raw_sql(sqlx::AssertSqlSafe(sql));
    if !url.starts_with("sqlite:") {
        return sql.execute(&mut sqlx::PgConnection::connect(url).await.unwrap()).await.unwrap().rows_affected();
    }
    let mut connection = sqlx::SqliteConnection::connect(url).await.unwrap();
    let changed = sql.execute(&mut connection).await.unwrap().rows_affected();
    connection.close().await.unwrap();
    changed
}

/// The binary under test, with no setting from the environment.
pub fn slashgate() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_slashgate"));
    for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("SLASHGATE_")) {
        command.env_remove(name);
    }
    command
}

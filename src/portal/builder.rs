//! Choosing a portal's settings, and starting it.

use std::path::{Path, PathBuf};
use std::time::Duration;

use ipnet::IpNet;
use tokio::net::TcpListener;

use super::Portal;
use crate::api::{App, Limits};
use crate::display::Labels;
use crate::engine::{Clock, Engine, NetworkFile};
use crate::follow;
use crate::journal::JournalKey;
use crate::outbound::{self, Callback, SlashingCallback};
use crate::rules::records::genesis::Genesis;
use crate::store::{Access, DatabaseUrl, Store};
use crate::types::Timestamp;

pub(crate) const DEFAULT_LISTEN: &str = "127.0.0.1:8080";
pub(crate) const DEFAULT_RATE_LIMIT: u32 = 50;
pub(crate) const DEFAULT_IDLE_SECONDS: u64 = 20;

/// It leaves room for the database's files under the common limit of 1,024 open ones.
pub(crate) const DEFAULT_MAX_CONNECTIONS: usize = 900;

/// Why a portal did not start. The message names the cause and what to do.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct StartError(String);

impl StartError {
    pub(crate) fn new(cause: impl std::fmt::Display) -> Self {
        Self(cause.to_string())
    }
}

/// The settings of a portal that is yet to start.
#[must_use]
pub struct PortalBuilder {
    network_file: NetworkFile,
    database: DatabaseUrl,
    listen: String,
    sandbox_clock: Option<Timestamp>,
    log_key: Option<PathBuf>,
    pub(crate) limits: Limits,
    pub(crate) outbound: outbound::Settings,
    pub(crate) follow: follow::Settings,
    pub(crate) labels: Labels,
}

/// Reads and checks a network file.
pub(crate) fn read_network_file(path: &Path) -> Result<Genesis, StartError> {
    NetworkFile::read(path).and_then(NetworkFile::parse).map_err(StartError::new)
}

impl Portal {
    /// Starts from a network file and a database URL, `sqlite://PATH` or `postgres://…`.
    pub fn builder(network_file: impl AsRef<Path>, database: &str) -> Result<PortalBuilder, StartError> {
        Ok(PortalBuilder {
            network_file: NetworkFile::read(network_file.as_ref()).map_err(StartError::new)?,
            database: database.parse().map_err(StartError::new)?,
            listen: DEFAULT_LISTEN.into(),
            sandbox_clock: None,
            log_key: None,
            limits: Limits {
                rate: DEFAULT_RATE_LIMIT,
                trusted_proxies: Vec::new(),
                idle_timeout: Duration::from_secs(DEFAULT_IDLE_SECONDS),
                max_connections: DEFAULT_MAX_CONNECTIONS,
            },
            outbound: outbound::Settings::default(),
            follow: follow::Settings::default(),
            labels: Labels::default(),
        })
    }
}

impl PortalBuilder {
    /// `HOST:PORT`, by default `127.0.0.1:8080`. Port 0 picks a free one.
    pub fn listen(self, address: impl Into<String>) -> Self {
        Self { listen: address.into(), ..self }
    }

    /// Makes it a sandbox for rehearsals, whose clock stands at `time` until `POST /sandbox/clock` moves it.
    pub fn sandbox_clock(self, time: Timestamp) -> Self {
        Self { sandbox_clock: Some(time), ..self }
    }

    /// Signs checkpoints with the key in this file, and not with one that is made at first start and kept in the database.
    pub fn log_key(self, file: impl Into<PathBuf>) -> Self {
        Self { log_key: Some(file.into()), ..self }
    }

    /// POSTs a second from one client address, by default 50. 0 is no limit.
    pub fn rate_limit(mut self, per_second: u32) -> Self {
        self.limits.rate = per_second;
        self
    }

    /// Posts every event to `url`, from the first start with that URL on. It may be called for several.
    ///
    /// `secret` signs them as Standard Webhooks: `whsec_` and the base64 of at least 16 bytes.
    pub fn webhook(mut self, url: impl Into<String>, secret: impl Into<String>) -> Self {
        self.outbound.webhooks.push((url.into(), secret.into()));
        self
    }

    /// Takes the proofs of the portal at `url`, and judges each as if it had been posted. It may be called for several.
    pub fn peer(mut self, url: impl Into<String>) -> Self {
        self.outbound.peers.push(url.into());
        self
    }

    /// Tells `callback` of each settled slash. A portal has one, so a second call replaces the first.
    pub fn slashing_callback(mut self, callback: impl SlashingCallback) -> Self {
        self.outbound.callback = Some(Callback::new(callback));
        self
    }

    pub(crate) fn connections(
        mut self,
        trusted_proxies: Vec<IpNet>,
        idle_timeout: Duration,
        max_connections: usize,
    ) -> Self {
        self.limits = Limits { trusted_proxies, idle_timeout, max_connections, ..self.limits };
        self
    }

    /// Takes the port, opens and migrates the database, and catches up with the clock. It needs a Tokio runtime.
    pub async fn start(self) -> Result<Portal, StartError> {
        let outbound = self.outbound.check().map_err(StartError::new)?;
        let taken =
            |error| StartError(format!("cannot listen on {}: {error}; choose another with --listen", self.listen));
        let addresses: Vec<_> = tokio::net::lookup_host(&self.listen).await.map_err(taken)?.collect();
        let reachable = addresses.iter().find(|address| !address.ip().to_canonical().is_loopback());
        if let (Some(address), Some(_)) = (reachable, self.sandbox_clock) {
            return Err(StartError(format!(
                "anyone who reaches a sandbox can move its clock, so it listens only on loopback, not on {address}"
            )));
        }
        let listener = TcpListener::bind(&addresses[..]).await.map_err(taken)?;
        let address = listener.local_addr().map_err(taken)?;
        let store = Store::open(&self.database, Access::Write).await.map_err(StartError::new)?;
        // Starting writes entries of its own, the genesis or what fell due meanwhile, and a new webhook gets those too.
        let journal_size = store.journal_size().await.map_err(StartError::new)?;
        let clock = self.sandbox_clock.map_or_else(Clock::system, Clock::Sandbox);
        let engine = Engine::start(store, self.network_file, clock).await.map_err(StartError::new)?;
        let log_key = JournalKey::load(&engine, self.log_key.as_deref()).await.map_err(StartError::new)?;
        outbound.register(&engine, journal_size).await.map_err(StartError::new)?;
        let follower = self.follow.check(&engine).await.map_err(StartError::new)?;
        let app = App::new(engine, log_key, self.limits, self.labels, outbound.receivers());
        Ok(Portal { app, outbound, follower, listener, address })
    }
}

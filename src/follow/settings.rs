//! The operator's settings for following a chain, and their checks at startup.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::timeout;

use super::config::{Config, Relay};
use super::downtime::DowntimeReporter;
use super::follower::{Follower, LEASE};
use super::health;
use super::rpc::RpcClient;
use crate::crypto::SecretKey;
use crate::engine::Engine;
use crate::formats::Format;
use crate::rules::Failure;
use crate::rules::records::network::Network;

const DEFAULT_DOWNTIME_RUN: u64 = 1000;

/// Long enough to get a lease that nobody holds.
const LEASE_WAIT: Duration = Duration::from_millis(2500);

/// The operator's settings, not yet checked.
#[derive(Default)]
pub(crate) struct Settings {
    /// The URL of each node's RPC.
    pub nodes: Vec<String>,
    /// The key that signs downtime reports. Without one, none are made.
    pub observer_key: Option<SecretKey>,
    /// The fewest missed blocks in a row that are reported, by default [`DEFAULT_DOWNTIME_RUN`].
    pub downtime_run: Option<u64>,
    pub relay: Option<Relay>,
}

impl Settings {
    /// Also stores the first health record, so that `GET /chain` is right from the first request.
    pub async fn check(self, engine: &Engine) -> Result<Follower, Failure> {
        if self.nodes.is_empty() {
            drop_stale_health(engine).await?;
            return Ok(Follower(None));
        }
        let network = engine.committed().network;
        check_network(&network)?;
        let min_run = self.downtime_run.unwrap_or(DEFAULT_DOWNTIME_RUN);
        let reporter = self.observer_key.map(|key| DowntimeReporter::new(key, min_run, &network)).transpose()?;
        let config = Config { clients: connect(&self.nodes)?, reporter, relay: self.relay };
        health::store_initial(engine, &config.nodes()).await?;
        Ok(Follower(Some(Arc::new(config))))
    }
}

fn check_network(network: &Network) -> Result<(), Failure> {
    if !network.formats.contains(&Format::CometBft) {
        return Err(Failure::new(
            "--follow needs a network with the format cometbft; `slashgate init --node URL` writes the file of one",
        ));
    }
    if network.root.is_none() {
        return Err(Failure::new(
            "--follow needs a header to trust, and this network has none. For a new portal, `slashgate init --node \
             URL` writes a network file with its trusted_hash. For this one, serve it without --follow, have \
             governance sign trust_header with a recent height and its hash, and then start it with --follow",
        ));
    }
    Ok(())
}

fn connect(urls: &[String]) -> Result<Vec<Arc<RpcClient>>, Failure> {
    let mut nodes: Vec<Arc<RpcClient>> = Vec::new();
    for (number, url) in (1..).zip(urls) {
        let rpc =
            RpcClient::new(url).map_err(|why| Failure::new(format!("the URL of node-{number} is not valid: {why}")))?;
        if let Some(first) = nodes.iter().position(|other| other.has_same_url(&rpc)) {
            return Err(Failure::new(format!("node-{number} has the same URL as node-{}; name it once", first + 1)));
        }
        nodes.push(Arc::new(rpc));
    }
    Ok(nodes)
}

/// Drops the health record of an earlier run with `--follow`, unless another replica is following now.
async fn drop_stale_health(engine: &Engine) -> Result<(), Failure> {
    if engine.snapshot().await?.chain_health().await?.is_none() {
        return Ok(());
    }
    let Ok(lease) = timeout(LEASE_WAIT, engine.store().lease(LEASE)).await else { return Ok(()) };
    let _lease = lease?;
    tracing::warn!(
        "this portal followed a chain, and is now started without --follow; no case settles past its last header"
    );
    engine.with_session(|session| Ok(session.drop_chain_health()?)).await.map_err(Failure::new)
}

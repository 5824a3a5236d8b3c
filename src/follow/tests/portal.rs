//! The portal under test, seen through its API.

use std::sync::Arc;

use sqlx::Connection;
use tempfile::TempDir;
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

use super::*;
use crate::crypto::SecretKey;
use crate::follow::{Relay, Settings};
use crate::portal::{Portal, StartError};
use crate::rules::records::action::ActionBody;
use crate::simulation::key;
use crate::store::{Access, Snapshot, Store};
use crate::types::Digest;

/// A sandbox at one hour after the chain's first block, which is its root.
#[derive(Clone)]
pub struct Setup {
    pub folder: Arc<TempDir>,
    pub network: Value,
    pub database: String,
    pub nodes: Vec<String>,
    pub observer_key: Option<SecretKey>,
    pub relay: Option<Relay>,
}

impl Setup {
    pub async fn new(chain: &Chain, nodes: &[&MockNode]) -> Self {
        let validators = chain.validators(1).members().iter();
        let validators = validators.map(|it| json!({"id": it.id(), "key": it.public_key(), "stake": it.power}));
        let network = json!({
            "chain_id": chain.id(), "formats": ["cometbft"], "genesis_time": at(0), "first_position": 1,
            "position_ms": 6000, "trusted_hash": hash_at(chain, 1), "observers": [key("observer").public()],
            "governance": {"threshold": 1, "members": [key("governance").public()]},
            "policy": {"min_stake": 1}, "validators": validators.collect::<Vec<_>>(),
        });
        let folder = Arc::new(tempfile::tempdir().unwrap());
        let database = new_database(&folder).await;
        let nodes = nodes.iter().map(|node| node.url.clone()).collect();
        Self { folder, network, database, nodes, observer_key: None, relay: None }
    }

    pub async fn try_start(&self) -> Result<RunningPortal, StartError> {
        let file = self.folder.path().join("network.toml");
        std::fs::write(&file, toml::to_string(&self.network).unwrap()).unwrap();
        let log_key = self.folder.path().join("log.key");
        std::fs::write(&log_key, key("log").reveal()).unwrap();
        let builder = Portal::builder(file, &self.database)?.listen("127.0.0.1:0").sandbox_clock(at(HOUR));
        let mut builder = builder.log_key(log_key).rate_limit(0);
        builder.follow = Settings {
            nodes: self.nodes.clone(),
            observer_key: self.observer_key.clone(),
            downtime_run: Some(10),
            relay: self.relay,
        };
        let portal = builder.start().await?;
        let url = format!("http://{}", portal.address());
        let (stop, stopped) = oneshot::channel::<()>();
        let serving = tokio::spawn(portal.serve(async { drop(stopped.await) }));
        let client = crate::http_client::builder(&url.parse().unwrap()).pool_max_idle_per_host(0).build().unwrap();
        Ok(RunningPortal { setup: self.clone(), url, client, stop, serving })
    }

    pub async fn start(&self) -> RunningPortal {
        self.try_start().await.unwrap()
    }
}

/// An empty database, on the PostgreSQL server that this run was given or else in `folder`.
pub async fn new_database(folder: &TempDir) -> String {
    let name = format!("test_{:.24}", Digest::of(format!("{:?}{:?}", folder.path(), Instant::now())));
    let Some(server) = std::env::var("SLASHGATE_TEST_POSTGRES").ok().filter(|url| !url.is_empty()) else {
        return format!("sqlite://{}.db", folder.path().join(name).display());
    };
    let mut connection = sqlx::PgConnection::connect(&format!("{server}/postgres")).await.unwrap();
    sqlx::raw_sql(sqlx::AssertSqlSafe(format!("CREATE DATABASE {name}"))).execute(&mut connection).await.unwrap();
    format!("{server}/{name}")
}

pub struct RunningPortal {
    pub setup: Setup,
    pub url: String,
    pub client: reqwest::Client,
    stop: oneshot::Sender<()>,
    serving: JoinHandle<()>,
}

impl RunningPortal {
    pub async fn stop(self) -> Setup {
        drop(self.stop);
        self.serving.await.unwrap();
        self.setup
    }

    pub async fn text(&self, path: &str) -> String {
        self.client.get(format!("{}{path}", self.url)).send().await.unwrap().text().await.unwrap()
    }

    pub async fn get(&self, path: &str) -> Value {
        serde_json::from_str(&self.text(path).await).unwrap()
    }

    pub async fn post(&self, path: &str, body: Value) -> Value {
        let response = self.client.post(format!("{}{path}", self.url)).json(&body).send().await.unwrap();
        let is_success = response.status().is_success();
        let answer = response.json().await.unwrap();
        assert!(is_success, "{answer}");
        answer
    }

    /// The first answer at `path` that meets the condition.
    pub async fn until(&self, path: &str, condition: impl Fn(&Value) -> bool) -> Value {
        let deadline = Instant::now() + TIMEOUT;
        loop {
            let answer = self.get(path).await;
            if condition(&answer) {
                return answer;
            }
            assert!(Instant::now() < deadline, "{path} stays {answer}; /chain is {}", self.get("/chain").await);
            tokio::time::sleep(POLL).await;
        }
    }

    pub async fn reach(&self, height: u64) -> Value {
        self.until("/chain", |chain| chain["height"] == height.to_string().as_str()).await
    }

    pub async fn state(&self, state: &str) -> Value {
        self.until("/chain", |chain| chain["state"] == state).await
    }

    pub async fn advance(&self, seconds: u64) {
        self.post("/sandbox/clock", json!({"advance_seconds": seconds})).await;
    }

    pub async fn govern(&self, mut body: Value) {
        body["chain_id"] = "test".into();
        body["sandbox"] = true.into();
        body["nonce"] = "".into();
        body["expires_at"] = json!(at(300 * DAY));
        let signature = ActionBody::parse(&body.to_string()).unwrap().sign(&key("governance"));
        let answer = self.post("/actions", json!({"body": body, "signatures": [signature]})).await;
        assert_eq!(answer["state"], "executed");
    }

    pub async fn trust(&self, chain: &Chain, height: u64) {
        self.govern(json!({"type": "trust_header", "height": height, "hash": hash_at(chain, height)})).await;
    }

    /// The validator of each case, sorted.
    pub async fn accused(&self) -> Vec<String> {
        let cases = self.get("/evidence").await;
        let cases = cases["items"].as_array().unwrap().iter();
        let mut ids: Vec<_> = cases.map(|case| case["validator_id"].as_str().unwrap().to_owned()).collect();
        ids.sort();
        ids
    }

    pub async fn uptime(&self, name: &str) -> [u64; 3] {
        let uptime = self.get(&format!("/validators/{}/uptime", address(name))).await;
        ["window", "missed", "missed_in_a_row"].map(|field| uptime[field].as_u64().unwrap())
    }

    /// For what the pages show and the API does not.
    pub async fn snapshot(&self) -> Snapshot {
        let store = Store::open(&self.setup.database.parse().unwrap(), Access::Read).await.unwrap();
        store.snapshot().await.unwrap()
    }
}

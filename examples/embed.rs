//! Runs a portal inside a staking layer, posts a double vote to it, and applies the slash once it has settled.

use std::collections::HashSet;
use std::error::Error;
use std::sync::Arc;

use slashgate::colibri::{Ballot, Proof, VoteType};
use slashgate::{Digest, Portal, SecretKey, SlashReceipt, SlashingCallback};
use tokio::sync::{Mutex, Notify};

struct StakingLayer {
    /// A real one keeps these in its database, in the same transaction as the balances.
    applied: Mutex<HashSet<Digest>>,
    has_slashed: Arc<Notify>,
}

impl SlashingCallback for StakingLayer {
    async fn on_slash(&self, receipt: SlashReceipt) -> Result<(), Box<dyn Error + Send + Sync>> {
        // After a crash, a receipt may come again.
        if self.applied.lock().await.insert(receipt.hash) {
            println!("{} loses {} and keeps {}", receipt.validator_id, receipt.amount_slashed, receipt.remaining_stake);
            self.has_slashed.notify_one();
        }
        Ok(())
    }
}

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let folder = tempfile::tempdir()?;
    let validator = SecretKey::generate_ed25519();
    let network_file = folder.path().join("network.toml");
    std::fs::write(&network_file, network(&validator))?;

    let has_slashed = Arc::new(Notify::new());
    let portal = Portal::builder(network_file, &format!("sqlite://{}", folder.path().join("portal.db").display()))?
        .listen("127.0.0.1:0")
        .sandbox_clock("2026-01-01T00:00:00Z".parse()?)
        .slashing_callback(StakingLayer { applied: Mutex::default(), has_slashed: has_slashed.clone() })
        .start()
        .await?;
    let url = format!("http://{}", portal.address());
    let serving = tokio::spawn(portal.serve(async move { has_slashed.notified().await }));

    let proof = double_vote(&validator)?.to_json();
    tokio::task::spawn_blocking(move || {
        let client = ureq::Agent::config_builder().proxy(None).build().new_agent();
        client.post(format!("{url}/evidence")).send(proof)?;
        // In a sandbox, the day of escrow passes when it is told to.
        client.post(format!("{url}/sandbox/clock")).send(r#"{"advance_seconds": 86400}"#)
    })
    .await??;
    Ok(serving.await?)
}

fn network(validator: &SecretKey) -> String {
    let validator = validator.public();
    let member = SecretKey::generate_ed25519().public();
    format!(
        r#"
        chain_id = "demo-1"
        formats = ["colibri"]
        genesis_time = "2026-01-01T00:00:00Z"
        position_ms = 30000
        observers = ["{member}"]
        governance = {{ threshold = 1, members = ["{member}"] }}
        validators = [{{ id = "validator-1", key = "{validator}", stake = "10000" }}]
        "#
    )
}

fn double_vote(key: &SecretKey) -> anyhow::Result<Proof> {
    let ballot = |root| Ballot {
        sender_id: "validator-1".into(),
        round_id: 7,
        merkle_root: Digest::of(root),
        rule_version_hash: Digest::of("rules"),
        vote_type: VoteType::Accept,
        timestamp_logical: 1,
    };
    Ok(Proof::new(ballot("left").sign(key)?, ballot("right").sign(key)?)?)
}

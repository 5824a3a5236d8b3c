//! Catching up with one day of a chain, and what that day costs on disk.

mod chain;

use std::fs::{self, File};
use std::net::SocketAddr;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use axum::extract::State;
use axum::serve::ListenerExt;
use serde_json::Value;
use tokio::runtime::Runtime;

use self::chain::{BLOCKS, Chain, FIRST_HEIGHT, VALIDATORS};
use crate::baseline::verifications_per_second;
use crate::report;
use crate::server::Server;

const POLL: Duration = Duration::from_millis(50);
const PATIENCE: Duration = Duration::from_secs(300);

pub fn run() -> anyhow::Result<()> {
    let runtime = Runtime::new()?;
    let node = format!("http://{}", runtime.block_on(serve(Chain::generate()?))?);
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let slashgate = |arguments: &[&str]| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_slashgate"));
        command.current_dir(&folder).args(arguments);
        command
    };
    let mut init = slashgate(&["init", "--node", &node, "--trust-height", &FIRST_HEIGHT.to_string()]);
    ensure!(init.stdout(Stdio::null()).status()?.success(), "init failed");
    let mut follow = slashgate(&["serve", "--listen", "127.0.0.1:0", "--follow", &node]);
    follow.stderr(File::create(folder.path().join("log"))?);

    let before = verifications_per_second();
    let mut portal = Server::start(&mut follow)?;
    let elapsed = time_to_reach(portal.address, FIRST_HEIGHT + BLOCKS)?;
    let peak_memory = portal.peak_memory();
    portal.stop()?;
    let baseline = verifications_per_second().max(before);

    let file = folder.path().join("portal.db");
    let database = rusqlite::Connection::open(&file)?;
    database.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)")?;
    let number = |query: &str| database.query_row(query, [], |row| row.get::<_, i64>(0)).map(i64::cast_unsigned);
    let heights = number("SELECT count(*) FROM packed_votes")?;
    ensure!(heights == BLOCKS, "the precommits of {heights} heights were stored, not of {BLOCKS}");
    let journal = number("SELECT sum(length(CAST(leaf AS BLOB)) + length(nodes)) FROM journal WHERE seq > 1")?;
    let precommits = BLOCKS * VALIDATORS;

    println!("\nfollowing a chain of {VALIDATORS} validators");
    report::rate("signatures while catching up", precommits as f64 / elapsed.as_secs_f64(), "V", baseline);
    report::bytes("peak resident memory", peak_memory);
    // All that is not the journal is charged to the precommits: headers, uptime, powers and indexes too.
    report::bytes("disk for a precommit", Some((fs::metadata(&file)?.len() - journal) / precommits));
    report::bytes("journal for a day", Some(journal));
    Ok(())
}

/// How long the portal takes until its answers reflect `height`.
fn time_to_reach(portal: SocketAddr, height: u64) -> anyhow::Result<Duration> {
    let started = Instant::now();
    let agent: ureq::Agent = ureq::Agent::config_builder().proxy(None).build().into();
    loop {
        let answer = agent.get(format!("http://{portal}/chain")).call()?.body_mut().read_to_string()?;
        let state: Value = serde_json::from_str(&answer)?;
        if state["height"].as_str() == Some(&height.to_string()) {
            return Ok(started.elapsed());
        }
        ensure!(started.elapsed() < PATIENCE, "the portal did not catch up: {answer}");
        std::thread::sleep(POLL);
    }
}

/// Serves the chain on loopback, as a node's RPC does by POST, until the runtime is dropped.
async fn serve(chain: Chain) -> anyhow::Result<SocketAddr> {
    let call = async |State(chain): State<Arc<Chain>>, body: String| {
        let call: Value = serde_json::from_str(&body).unwrap_or_default();
        chain.answer(call["method"].as_str().unwrap_or_default(), &call["params"])
    };
    let router = axum::Router::new().route("/", axum::routing::post(call)).with_state(Arc::new(chain));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.context("cannot serve the chain")?;
    let address = listener.local_addr()?;
    tokio::spawn(axum::serve(listener.tap_io(|stream| drop(stream.set_nodelay(true))), router).into_future());
    Ok(address)
}

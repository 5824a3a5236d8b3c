//! `slashgate demo --chain`: a portal that follows a made-up chain, whose node runs in the same process.

use std::convert::Infallible;
use std::ops::Range;
use std::time::Duration;

use anyhow::bail;
use serde::Serialize;
use serde_json::json;
use tokio::time::{MissedTickBehavior, interval};

use super::admin_keys::AdminKeys;
use super::folder::DemoFolder;
use super::serving::{self, Options, program};
use crate::cli::local::exit::Usage;
use crate::cli::local::files;
use crate::cli::local::network_file::{self, following_policy};
use crate::cli::local::output::{note, say, shell_word};
use crate::cli::local::signals;
use crate::follow::{Relay, Settings};
use crate::formats::cometbft::{Member, VoteType};
use crate::rules::records::genesis::Genesis;
use crate::simulation::{self, Chain, Node, Plan};
use crate::types::{InvalidValue, Timestamp};

const CHAIN: &str = "demo-chain-1";
const BLOCK_MS: u64 = 1000;
const ESCROW_SECONDS: u64 = 90;
const DOWNTIME_RUN: u64 = 15;

/// The blocks that are made before the portal starts, so that there is uptime to show.
const HISTORY: u64 = 120;
/// The node prunes, so that a demo that is left running does not grow for ever.
const KEPT_BLOCKS: u64 = 10_000;

const GENESIS_VALIDATORS: [(&str, u64); 8] = [
    ("Alder", 100_000),
    ("Birch", 420_000),
    ("Cedar", 250_000),
    ("Dogwood", 180_000),
    ("Elm", 300_000),
    ("Fir", 330_000),
    ("Ginkgo", 480_000),
    ("Hazel", 150_000),
];
const NEWCOMER: (&str, u64) = ("Maple", 210_000);
const OFFLINE: &str = "Elm";
const OFFENDER: &str = "Cedar";
/// It misses a block now and then, as healthy validators do.
const FLAKY: &str = "Hazel";

// The script, by height.
const JOINS_AT: u64 = HISTORY + 10;
const OFFLINE_DURING: Range<u64> = HISTORY + 15..HISTORY + 40;
const SIGNS_TWICE_AT: u64 = HISTORY + 25;
/// The second vote goes round the network for a few blocks.
const GOSSIPED_DURING: Range<u64> = SIGNS_TWICE_AT..SIGNS_TWICE_AT + 3;

/// What the demo prints once it is ready.
#[derive(Serialize)]
struct ChainDemoInfo {
    url: String,
    dir: String,
    node_url: String,
}

pub(super) async fn run(options: &Options) -> anyhow::Result<()> {
    let start = Timestamp::from_millis(Timestamp::now().as_millis() - (HISTORY * BLOCK_MS).cast_signed());
    let node = Node::new(Chain::new(CHAIN, &GENESIS_VALIDATORS, start));
    (2..=HISTORY).for_each(|height| _ = node.mine(plan(height).after(BLOCK_MS)));
    let server = node.serve().await?;

    let admin_keys = AdminKeys::generate();
    let genesis = genesis(&node.chain(), &admin_keys)?;
    let mut contents = serving::contents(network_file::text(&genesis, Some("voting power")), &admin_keys, "");
    contents.push((format!("{OFFENDER}.key").to_lowercase(), files::key_text(&simulation::key(OFFENDER))));
    let folder = DemoFolder::fill(&options.dir, &contents)?;
    let portal = serving::start(&folder, options.listen.as_deref(), |mut builder| {
        builder.follow = Settings {
            nodes: vec![server.url.clone()],
            observer_key: Some(admin_keys.observer.clone()),
            downtime_run: Some(DOWNTIME_RUN),
            relay: Some(Relay::Final),
        };
        builder
    });
    let portal = portal.await?;
    if !portal.address().ip().is_loopback() {
        bail!(Usage("anybody can derive the demo's validator keys, so --listen must be a loopback address".into()));
    }

    let url = format!("http://{}", portal.address());
    let served = tokio::spawn(portal.serve(signals::shutdown()?));
    let info = ChainDemoInfo { url, dir: folder.path().display().to_string(), node_url: server.url.clone() };
    options.output.show(&info, print_instructions)?;
    tokio::select! {
        never = make_blocks(&node) => match never {},
        stopped = served => Ok(stopped?),
    }
}

/// The file that `init --node --preset tombstone` would write, but with a short escrow.
fn genesis(chain: &Chain, admin_keys: &AdminKeys) -> Result<Genesis, InvalidValue> {
    let root = &chain.block(1).light;
    let entry = |member: &Member| json!({"id": member.id(), "key": member.public_key(), "stake": member.power});
    let mut policy = following_policy();
    policy["preset"] = "tombstone".into();
    policy["escrow_seconds"] = ESCROW_SECONDS.into();
    Genesis::from_value(&json!({
        "chain_id": CHAIN,
        "formats": ["cometbft"],
        "genesis_time": root.header.time.to_timestamp(),
        "first_position": root.header.height,
        "position_ms": BLOCK_MS,
        "trusted_hash": root.header.hash(),
        "observers": [admin_keys.observer.public()],
        "governance": admin_keys.governance(),
        "policy": policy,
        "validators": root.validators.members().iter().map(entry).collect::<Vec<_>>(),
    }))
}

/// What the script has in the block at `height`.
fn plan(height: u64) -> Plan {
    let mut plan = Plan::default();
    if height + 1 == JOINS_AT {
        plan = plan.power(NEWCOMER.0, NEWCOMER.1);
    }
    if OFFLINE_DURING.contains(&height) {
        plan = plan.absent(OFFLINE);
    }
    match height % 23 {
        5 => plan.absent(FLAKY),
        11 => plan.nil(FLAKY),
        _ => plan,
    }
}

async fn make_blocks(node: &Node) -> Infallible {
    let mut ticks = interval(Duration::from_millis(BLOCK_MS));
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        ticks.tick().await;
        let last = node.chain().tip().light.header.clone();
        let height = last.height + 1;
        let mut plan = plan(height).after(Timestamp::now().millis_since(last.time.to_timestamp()).max(1));
        for evidence in node.pending_evidence() {
            let accused = const_hex::encode_upper(evidence.votes()[0].validator_address());
            if accused == simulation::address(OFFENDER) {
                note!("block {height}: the portal has relayed its final case, and the chain removes {OFFENDER}");
                plan = plan.power(OFFENDER, 0);
            }
        }
        node.mine(plan);
        node.chain().prune(height.saturating_sub(KEPT_BLOCKS));
        if GOSSIPED_DURING.contains(&height) {
            let other = Some(simulation::block_id("the proposal that its second signer saw"));
            let vote = node.chain().vote(OFFENDER, SIGNS_TWICE_AT, VoteType::Precommit, other);
            node.publish(vote);
        }
        print_event(height);
    }
}

fn print_event(height: u64) {
    match height {
        JOINS_AT => note!("block {height}: {} joins the set", NEWCOMER.0),
        SIGNS_TWICE_AT => note!("block {height}: {OFFENDER} signs two different blocks"),
        _ if height == OFFLINE_DURING.start => note!("block {height}: {OFFLINE} goes offline"),
        _ if height == OFFLINE_DURING.end => note!("block {height}: {OFFLINE} is back"),
        _ => {}
    }
}

fn print_instructions(ChainDemoInfo { url, dir, node_url }: &ChainDemoInfo) {
    let after = |height: u64| (height - HISTORY) * BLOCK_MS / 1000;
    say!("listening on {url}");
    say!();
    say!("The portal follows a made-up CometBFT chain, whose node is at {node_url}. Its files are in {dir}.");
    say!("Open {url} and watch. A block comes every second, and after");
    say!();
    say!("{:>3} s, {} joins the set;", after(JOINS_AT), NEWCOMER.0);
    say!(
        "{:>3} s, {OFFLINE} goes offline, and once it is back the portal reports its downtime;",
        after(OFFLINE_DURING.start)
    );
    say!(
        "{:>3} s, {OFFENDER} signs two blocks, which the portal finds by itself and freezes 5% for;",
        after(SIGNS_TWICE_AT)
    );
    let deadline = after(SIGNS_TWICE_AT) + ESCROW_SECONDS;
    say!("{deadline:>3} s, that case is final unless governance voids it, and the portal relays it to the chain.");
    say!();
    say!(
        "In another terminal, see what governance has to judge, and verify the journal and its headers as an outsider."
    );
    say!("  {} queue --url {}", program(), shell_word(url));
    say!("  {} audit {}", program(), shell_word(url));
    say!();
    say!("Ctrl-C stops it. Each run starts afresh.");
}

//! `slashgate serve`

use std::net::IpAddr;
use std::path::PathBuf;
use std::time::Duration;

use ipnet::IpNet;

use super::database::Database;
use super::output::say;
use super::signals;
use crate::portal::{
    DEFAULT_IDLE_SECONDS, DEFAULT_LISTEN, DEFAULT_MAX_CONNECTIONS, DEFAULT_RATE_LIMIT, Portal, PortalBuilder,
};
use crate::types::Timestamp;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The network file
    #[arg(long, env = "SLASHGATE_NETWORK", value_name = "FILE", default_value = "network.toml")]
    network: PathBuf,
    #[command(flatten)]
    storage: Database,
    /// Port 0 picks a free one
    #[arg(long, env = "SLASHGATE_LISTEN", value_name = "HOST:PORT", default_value = DEFAULT_LISTEN)]
    listen: String,
    /// POSTs a second from one client address, in bursts of twice as many; 0 is no limit
    #[arg(long, env = "SLASHGATE_RATE_LIMIT", value_name = "N", default_value_t = DEFAULT_RATE_LIMIT)]
    rate_limit: u32,
    /// Believe X-Forwarded-For from these addresses; may be repeated
    #[arg(long, env = "SLASHGATE_TRUSTED_PROXY", value_name = "CIDR", value_delimiter = ',', value_parser = network_or_address)]
    trusted_proxy: Vec<IpNet>,
    /// Close a connection that is silent for so long
    #[arg(long, env = "SLASHGATE_IDLE_TIMEOUT", value_name = "SECONDS", default_value_t = DEFAULT_IDLE_SECONDS,
          value_parser = clap::value_parser!(u64).range(1..=86_400))]
    idle_timeout: u64,
    /// Let further connections wait
    #[arg(long, env = "SLASHGATE_MAX_CONNECTIONS", value_name = "N", default_value_t = DEFAULT_MAX_CONNECTIONS,
          value_parser = clap::builder::RangedU64ValueParser::<usize>::new().range(1..=1_000_000))]
    max_connections: usize,
    /// Post every event here, signed with SLASHGATE_WEBHOOK_SECRET; may be repeated
    #[arg(long, env = "SLASHGATE_WEBHOOK", value_name = "URL", value_delimiter = ',', hide_env_values = true)]
    webhook: Vec<String>,
    /// Take proofs from the portal at this address; may be repeated
    #[arg(long, env = "SLASHGATE_PEER", value_name = "URL", value_delimiter = ',', hide_env_values = true)]
    peer: Vec<String>,
    /// Sign checkpoints with this key, and not with one kept in the database
    #[arg(long, env = "SLASHGATE_LOG_KEY", value_name = "FILE")]
    log_key: Option<PathBuf>,
    /// For rehearsals: stop the clock at this time, and let POST /sandbox/clock move it
    #[arg(long, env = "SLASHGATE_SANDBOX_CLOCK", value_name = "TIME")]
    sandbox_clock: Option<Timestamp>,
}

fn network_or_address(text: &str) -> Result<IpNet, &'static str> {
    text.parse()
        .or_else(|_| text.parse::<IpAddr>().map(IpNet::from))
        .or(Err("expected an address or a range like 127.0.0.0/8"))
}

/// A variable that is set to nothing, as a compose file leaves it, names no URL.
fn given(urls: Vec<String>) -> impl Iterator<Item = String> {
    urls.into_iter().filter(|url| !url.trim().is_empty())
}

pub(super) async fn run(args: Args) -> anyhow::Result<()> {
    let mut builder =
        (Portal::builder(&args.network, &args.storage.database)?.listen(args.listen).rate_limit(args.rate_limit))
            .connections(args.trusted_proxy, Duration::from_secs(args.idle_timeout), args.max_connections);
    if let Some(time) = args.sandbox_clock {
        builder = builder.sandbox_clock(time);
    }
    if let Some(file) = args.log_key {
        builder = builder.log_key(file);
    }
    // It has no flag, since any user of the machine can read a command line.
    let secret = std::env::var_os("SLASHGATE_WEBHOOK_SECRET").unwrap_or_default();
    builder = given(args.webhook).fold(builder, |builder, url| builder.webhook(url, secret.to_string_lossy()));
    builder = given(args.peer).fold(builder, PortalBuilder::peer);
    signals::survive_file_size_limit()?;
    let portal = builder.start().await?;
    let shutdown = signals::shutdown()?;
    say!("listening on http://{}", portal.address());
    portal.serve(shutdown).await;
    Ok(())
}

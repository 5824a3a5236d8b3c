//! `slashgate serve`

mod display;
mod follow;
mod limits;
mod outbound;

use std::path::PathBuf;

use crate::cli::local::flags::DatabaseFlag;
use crate::cli::local::output::say;
use crate::cli::local::signals;
use crate::portal::{DEFAULT_LISTEN, Portal};
use crate::types::Timestamp;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The network file
    #[arg(long, env = "SLASHGATE_NETWORK", value_name = "FILE", default_value = "network.toml")]
    network: PathBuf,
    #[command(flatten)]
    storage: DatabaseFlag,
    /// Port 0 picks a free one
    #[arg(long, env = "SLASHGATE_LISTEN", value_name = "HOST:PORT", default_value = DEFAULT_LISTEN)]
    listen: String,
    /// Sign checkpoints with this key, and not with one kept in the database
    #[arg(long, env = "SLASHGATE_LOG_KEY", value_name = "FILE")]
    log_key: Option<PathBuf>,
    /// For rehearsals: stop the clock at this time, and let POST /sandbox/clock move it
    #[arg(long, env = "SLASHGATE_SANDBOX_CLOCK", value_name = "TIME")]
    sandbox_clock: Option<Timestamp>,
    #[command(flatten)]
    follow: follow::FollowArgs,
    #[command(flatten)]
    outbound: outbound::OutboundArgs,
    #[command(flatten)]
    display: display::DisplayArgs,
    #[command(flatten)]
    limits: limits::LimitsArgs,
}

pub(super) async fn run(args: Args) -> anyhow::Result<()> {
    let mut builder = Portal::builder(&args.network, &args.storage.database)?.listen(args.listen);
    builder = args.limits.apply(builder)?;
    builder = args.follow.apply(builder)?;
    builder = args.outbound.apply(builder)?;
    builder = args.display.apply(builder)?;
    if let Some(time) = args.sandbox_clock {
        builder = builder.sandbox_clock(time);
    }
    if let Some(file) = args.log_key {
        builder = builder.log_key(file);
    }
    signals::survive_file_size_limit()?;
    let portal = builder.start().await?;
    let shutdown = signals::shutdown()?;
    say!("listening on http://{}", portal.address());
    portal.serve(shutdown).await;
    Ok(())
}

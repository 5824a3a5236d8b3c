//! `slashgate demo`

mod admin_keys;
mod chain;
mod folder;
mod history;
mod network;
mod sandbox;
mod serving;

#[derive(clap::Args)]
pub(super) struct Args {
    /// Follow a made-up CometBFT chain in real time, in place of the sandbox
    #[arg(long)]
    chain: bool,
    #[command(flatten)]
    options: serving::Options,
}

pub(super) async fn run(args: Args) -> anyhow::Result<()> {
    if args.chain { chain::run(&args.options).await } else { sandbox::run(&args.options).await }
}

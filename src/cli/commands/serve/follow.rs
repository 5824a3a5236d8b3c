//! The flags for following a chain.

use std::path::PathBuf;

use anyhow::bail;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::cli::local::exit::Usage;
use crate::cli::local::files;
use crate::cli::local::flags::non_empty;
use crate::follow::{Relay, Settings};
use crate::portal::PortalBuilder;

#[derive(clap::Args)]
pub(super) struct FollowArgs {
    /// Follow a CometBFT chain through the node whose RPC is at this address; may be repeated
    #[arg(long, env = "SLASHGATE_FOLLOW", value_name = "URL", value_delimiter = ',', hide_env_values = true)]
    follow: Vec<String>,
    /// Report the followed chain's downtime, signed with the observer's key in this file
    #[arg(long, env = "SLASHGATE_OBSERVER_KEY", value_name = "FILE", hide_env_values = true)]
    observer_key: Option<PathBuf>,
    /// The fewest missed blocks in a row, within an epoch, that are reported [default: 1000]
    #[arg(long, env = "SLASHGATE_DOWNTIME_RUN", value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    downtime_run: Option<u64>,
    /// Send the chain each live case that it has not seen: once it is final, or at once
    #[arg(long, env = "SLASHGATE_RELAY", value_name = "WHEN", value_parser = relay_parser())]
    relay: Option<Relay>,
}

fn relay_parser() -> impl TypedValueParser<Value = Relay> {
    PossibleValuesParser::new(Relay::ALL.iter().map(|relay| relay.as_str())).try_map(|word| word.parse::<Relay>())
}

impl FollowArgs {
    pub fn apply(self, mut builder: PortalBuilder) -> anyhow::Result<PortalBuilder> {
        let nodes: Vec<_> = non_empty(self.follow).collect();
        if nodes.is_empty() && (self.observer_key.is_some() || self.relay.is_some()) {
            bail!(Usage("--observer-key and --relay act on a followed chain; add --follow URL".into()));
        }
        if self.downtime_run.is_some() && self.observer_key.is_none() {
            bail!(Usage("--downtime-run says what to report, and reports need a key; add --observer-key FILE".into()));
        }
        let observer_key = self.observer_key.as_deref().map(files::read_key).transpose()?;
        builder.follow = Settings { nodes, observer_key, downtime_run: self.downtime_run, relay: self.relay };
        Ok(builder)
    }
}

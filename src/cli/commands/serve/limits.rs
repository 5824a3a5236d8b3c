//! The flags that limit what clients may take.

use std::net::IpAddr;
use std::time::Duration;

use ipnet::IpNet;

use crate::portal::{DEFAULT_IDLE_SECONDS, DEFAULT_MAX_CONNECTIONS, DEFAULT_RATE_LIMIT, PortalBuilder};

#[derive(clap::Args)]
pub(super) struct LimitsArgs {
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
    /// With so many open, the client that holds the most gives one up to a newcomer
    #[arg(long, env = "SLASHGATE_MAX_CONNECTIONS", value_name = "N", default_value_t = DEFAULT_MAX_CONNECTIONS,
          value_parser = clap::builder::RangedU64ValueParser::<usize>::new().range(1..=1_000_000))]
    max_connections: usize,
}

fn network_or_address(text: &str) -> Result<IpNet, &'static str> {
    text.parse()
        .or_else(|_| text.parse::<IpAddr>().map(IpNet::from))
        .or(Err("expected an address or a range like 127.0.0.0/8"))
}

impl LimitsArgs {
    pub fn apply(self, builder: PortalBuilder) -> anyhow::Result<PortalBuilder> {
        Ok(builder.rate_limit(self.rate_limit).connections(
            self.trusted_proxy,
            Duration::from_secs(self.idle_timeout),
            self.max_connections,
        ))
    }
}

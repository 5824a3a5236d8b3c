//! The flags for webhooks, peers and chats.

use crate::cli::local::flags::{ChatFlags, non_empty};
use crate::portal::PortalBuilder;

#[derive(clap::Args)]
pub(super) struct OutboundArgs {
    /// Post every event here, signed with SLASHGATE_WEBHOOK_SECRET (the second with SLASHGATE_WEBHOOK_SECRET_2
    /// if that is set, and so on); may be repeated
    #[arg(long, env = "SLASHGATE_WEBHOOK", value_name = "URL", value_delimiter = ',', hide_env_values = true)]
    webhook: Vec<String>,
    /// Take proofs from the portal at this address; may be repeated
    #[arg(long, env = "SLASHGATE_PEER", value_name = "URL", value_delimiter = ',', hide_env_values = true)]
    peer: Vec<String>,
    #[command(flatten)]
    chats: ChatFlags,
}

impl OutboundArgs {
    pub fn apply(self, mut builder: PortalBuilder) -> anyhow::Result<PortalBuilder> {
        for (number, url) in (1..).zip(non_empty(self.webhook)) {
            builder = builder.webhook(url, webhook_secret(number));
        }
        builder = non_empty(self.peer).fold(builder, PortalBuilder::peer);
        builder.outbound.chats = non_empty(self.chats.notify).collect();
        builder.outbound.public_url = self.chats.public_url.unwrap_or_default().parse()?;
        Ok(builder)
    }
}

/// The secret comes only from the environment, since any user of the machine can read a command line.
fn webhook_secret(number: usize) -> String {
    let own = std::env::var_os(format!("SLASHGATE_WEBHOOK_SECRET_{number}")).filter(|secret| !secret.is_empty());
    let secret = own.or_else(|| std::env::var_os("SLASHGATE_WEBHOOK_SECRET"));
    secret.unwrap_or_default().to_string_lossy().into_owned()
}

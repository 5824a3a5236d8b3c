//! The flags that name whom the portal calls.

use super::given;
use crate::portal::PortalBuilder;

#[derive(clap::Args)]
pub(super) struct OutboundArgs {
    /// Post every event here, signed with SLASHGATE_WEBHOOK_SECRET; may be repeated
    #[arg(long, env = "SLASHGATE_WEBHOOK", value_name = "URL", value_delimiter = ',', hide_env_values = true)]
    webhook: Vec<String>,
    /// Take proofs from the portal at this address; may be repeated
    #[arg(long, env = "SLASHGATE_PEER", value_name = "URL", value_delimiter = ',', hide_env_values = true)]
    peer: Vec<String>,
}

impl OutboundArgs {
    pub fn apply(self, mut builder: PortalBuilder) -> anyhow::Result<PortalBuilder> {
        // It has no flag, since any user of the machine can read a command line.
        let secret = std::env::var_os("SLASHGATE_WEBHOOK_SECRET").unwrap_or_default();
        builder = given(self.webhook).fold(builder, |builder, url| builder.webhook(url, secret.to_string_lossy()));
        builder = given(self.peer).fold(builder, PortalBuilder::peer);
        Ok(builder)
    }
}

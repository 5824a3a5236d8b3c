//! The flags for following a chain.

use crate::portal::PortalBuilder;

#[derive(clap::Args)]
pub(super) struct FollowArgs {}

impl FollowArgs {
    pub fn apply(self, builder: PortalBuilder) -> anyhow::Result<PortalBuilder> {
        Ok(builder)
    }
}

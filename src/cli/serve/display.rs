//! The flags that change only what people see.

use crate::portal::PortalBuilder;

#[derive(clap::Args)]
pub(super) struct DisplayArgs {}

impl DisplayArgs {
    pub fn apply(self, builder: PortalBuilder) -> anyhow::Result<PortalBuilder> {
        Ok(builder)
    }
}

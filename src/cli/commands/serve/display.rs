//! The flags that change only what people see.

use std::ffi::OsString;

use crate::display::Labels;
use crate::portal::PortalBuilder;

#[derive(clap::Args)]
pub(super) struct DisplayArgs {
    /// Show the names and the unit that this file gives
    #[arg(long, env = "SLASHGATE_LABELS", value_name = "FILE")]
    labels: Option<OsString>,
}

impl DisplayArgs {
    pub fn apply(self, mut builder: PortalBuilder) -> anyhow::Result<PortalBuilder> {
        // A compose file passes an unset variable as empty, which means no file.
        if let Some(file) = self.labels.filter(|file| !file.is_empty()) {
            builder.labels = Labels::from_file(file.as_ref())?;
        }
        Ok(builder)
    }
}

//! The `--database` flag.

use super::exit::Usage;
use crate::store::DatabaseUrl;

#[derive(clap::Args)]
pub(super) struct Database {
    /// sqlite://PATH or postgres://…
    #[arg(
        long,
        env = "SLASHGATE_DATABASE",
        value_name = "URL",
        default_value = "sqlite://portal.db",
        hide_env_values = true
    )]
    pub database: String,
}

impl Database {
    /// Not left to clap, whose error would repeat the password.
    pub fn url(&self) -> Result<DatabaseUrl, Usage> {
        self.database.parse().map_err(|why| Usage(format!("--database: {why}")))
    }
}

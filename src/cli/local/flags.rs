//! Flags that several commands have, and the parsers of their values.

use std::path::Path;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::exit::Usage;
use super::files;
use crate::formats::Format;
use crate::journal::VerifierKey;
use crate::store::DatabaseUrl;

#[derive(clap::Args)]
pub(crate) struct DatabaseFlag {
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

impl DatabaseFlag {
    /// Parsed here and not by clap, whose error would repeat the password.
    pub fn url(&self) -> Result<DatabaseUrl, Usage> {
        self.database.parse().map_err(|why| Usage(format!("--database: {why}")))
    }
}

#[derive(clap::Args)]
pub(crate) struct ChatFlags {
    /// Tell this Slack, Discord, Telegram or other chat of incidents; may be repeated
    #[arg(long, env = "SLASHGATE_NOTIFY", value_name = "URL", value_delimiter = ',', hide_env_values = true)]
    pub notify: Vec<String>,
    /// Where others reach this portal, for the links in notices and webhooks
    #[arg(long, env = "SLASHGATE_PUBLIC_URL", value_name = "URL", hide_env_values = true)]
    pub public_url: Option<String>,
}

/// Reads the name of a format that a network can take.
pub(crate) fn format() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::implemented().map(|(format, _)| format.as_str()))
        .try_map(|name| name.parse::<Format>())
}

/// Reads `--log-key`: the public half of a journal key, or a file that holds it.
pub(crate) fn journal_key(argument: &str) -> anyhow::Result<VerifierKey> {
    let path = Path::new(argument);
    let text = if files::exists(path) { files::read_text(path)? } else { argument.into() };
    Ok(text.parse().map_err(|why| Usage(format!("--log-key: {why}, or a file with it")))?)
}

/// Drops empty URLs, since a compose file passes an unset variable as empty.
pub(crate) fn non_empty(urls: Vec<String>) -> impl Iterator<Item = String> {
    urls.into_iter().filter(|url| !url.trim().is_empty())
}

//! What both demos need to start a portal.

use std::path::PathBuf;

use super::admin_keys::AdminKeys;
use super::folder::{DemoFile, DemoFolder};
use crate::cli::local::files;
use crate::cli::local::output::{Output, note, shell_word};
use crate::display::Labels;
use crate::portal::{DEFAULT_LISTEN, Portal, PortalBuilder};

const NETWORK: &str = "network.toml";
const LABELS: &str = "labels.toml";

#[derive(clap::Args)]
pub(super) struct Options {
    /// A loopback address [default: 127.0.0.1:8080, or a free port if that is taken]
    #[arg(long, value_name = "HOST:PORT")]
    pub listen: Option<String>,
    /// Where to put the keys, the network file, the proof and the database
    #[arg(long, default_value = "slashgate-demo")]
    pub dir: PathBuf,
    #[command(flatten)]
    pub output: Output,
}

/// The network file, the admin keys, and a labels file with their names and then `more_labels`.
pub(super) fn contents(network: String, admin_keys: &AdminKeys, more_labels: &str) -> Vec<DemoFile> {
    let mut contents = vec![(NETWORK.into(), network), (LABELS.into(), admin_keys.labels() + more_labels)];
    contents.extend(admin_keys.keys().map(|(name, key)| (format!("{name}.key"), files::key_text(key))));
    contents
}

/// Starts a portal on the folder's files, at `listen`, or else at the usual port or a free one.
pub(super) async fn start(
    folder: &DemoFolder,
    listen: Option<&str>,
    configure: impl Fn(PortalBuilder) -> PortalBuilder,
) -> anyhow::Result<Portal> {
    // A database URL is percent-decoded, and ends at a question mark.
    let database = folder.database().display().to_string().replace('%', "%25").replace('?', "%3F");
    let builder = |address: &str| {
        let mut builder = Portal::builder(folder.path().join(NETWORK), &format!("sqlite://{database}"))?;
        builder.labels = Labels::from_file(&folder.path().join(LABELS))?;
        anyhow::Ok(configure(builder.listen(address)))
    };
    let first = builder(listen.unwrap_or(DEFAULT_LISTEN))?;
    match first.start().await {
        Err(_) if listen.is_none() => {
            let second = builder("127.0.0.1:0")?;
            Ok(second.start().await.inspect(|_| note!("{DEFAULT_LISTEN} is taken; using a free port"))?)
        }
        started => Ok(started?),
    }
}

/// The program as it was called, since after `cargo run` it is not on the path.
pub(super) fn program() -> String {
    shell_word(std::env::args_os().next().unwrap_or_else(|| "slashgate".into()).display())
}

//! `slashgate import`

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::cli::local::files;
use crate::cli::local::flags::{DatabaseFlag, journal_key};
use crate::cli::local::output::note;
use crate::cli::local::progress::progress_bar;
use crate::journal::backup::{self, KeyChoice, Summary};
use crate::journal::base64;

#[derive(clap::Args)]
pub(super) struct Args {
    /// A file that `export` wrote, gzipped or not; - is standard input
    file: PathBuf,
    #[command(flatten)]
    database: DatabaseFlag,
    /// The key that must have signed the export: the text of GET /log/key, or a file with it
    #[arg(long, value_name = "KEY")]
    log_key: Option<String>,
    /// Drop the journal key, if it is lost or leaked. The next start takes a new one, and every auditor must be told
    #[arg(long)]
    new_log_key: bool,
}

pub(super) async fn run(args: Args) -> Result<()> {
    let database = args.database.url()?;
    let context = format!("nothing is imported from {}", files::name(&args.file));
    let key = KeyChoice { expected: args.log_key.as_deref().map(journal_key).transpose()?, is_kept: !args.new_log_key };
    let import = move || {
        let input: Box<dyn Read> =
            if files::is_stdin(&args.file) { Box::new(std::io::stdin()) } else { Box::new(File::open(&args.file)?) };
        let bar = progress_bar("{spinner} {human_pos} entries");
        backup::import(input, &database, &key, |done| bar.set_position(done))
    };
    let Summary { checkpoint, time, needs_key_file, signer, .. } =
        tokio::task::spawn_blocking(import).await?.context(context)?;
    note!("Imported {} entries as of {time}, with the root {}.", checkpoint.size, base64(checkpoint.root.0));
    match signer {
        Some(key) => note!("Its checkpoint is signed by {key}."),
        None => note!("The export is not signed, so nothing shows that it is the journal which the portal served."),
    }
    if needs_key_file {
        note!("The export does not hold the journal's secret key: start the portal with --log-key.");
    }
    Ok(())
}

//! `slashgate import`

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;

use anyhow::{Context, Result};

use super::progress_bar;
use crate::cli::database::Database;
use crate::cli::files;
use crate::cli::output::note;
use crate::log::backup::{self, Summary};
use crate::log::base64;

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// A file that `export` wrote, gzipped or not; - is standard input
    file: PathBuf,
    #[command(flatten)]
    database: Database,
    /// Drop the log's key, if it is lost or leaked. The next start takes a new one, and every auditor must be told
    #[arg(long)]
    new_log_key: bool,
}

pub(super) async fn run(args: Args) -> Result<()> {
    let (database, context) = (args.database.url()?, format!("nothing is imported from {}", files::name(&args.file)));
    let import = move || {
        let input: Box<dyn Read> =
            if files::is_stdin(&args.file) { Box::new(std::io::stdin()) } else { Box::new(File::open(&args.file)?) };
        let bar = progress_bar("{spinner} {human_pos} entries");
        backup::import(input, &database, !args.new_log_key, |done| bar.set_position(done))
    };
    let Summary { checkpoint, time, needs_key_file, .. } =
        tokio::task::spawn_blocking(import).await?.context(context)?;
    note!("Imported {} entries as of {time}, with the root {}.", checkpoint.size, base64(checkpoint.root.0));
    if needs_key_file {
        note!("The export does not hold the log's secret key: start the portal with --log-key.");
    }
    Ok(())
}

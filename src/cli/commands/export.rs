//! `slashgate export`

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use flate2::Compression;
use flate2::write::GzEncoder;

use crate::cli::local::atomic_file::AtomicFile;
use crate::cli::local::flags::DatabaseFlag;
use crate::cli::local::output::note;
use crate::cli::local::progress::entry_progress;
use crate::cli::local::signals::until_interrupted;
use crate::journal::backup::{self, Summary};
use crate::journal::base64;
use crate::store::{Access, Store};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The file to write, gzipped if its name ends in .gz; - is standard output
    file: PathBuf,
    #[command(flatten)]
    database: DatabaseFlag,
    /// Leave out the secret journal key, so that the file can be handed to others
    #[arg(long)]
    no_secret_key: bool,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
}

pub(super) async fn run(args: Args) -> Result<()> {
    let store = Store::open(&args.database.url()?, Access::Read).await?;
    let summary = if args.file.as_os_str() == "-" {
        write(&store, std::io::stdout(), &args).await
    } else {
        let written = until_interrupted(write_file(&store, &args)).await;
        written.with_context(|| format!("cannot export to {}", args.file.display()))
    };
    store.close().await;
    let Summary { checkpoint, time, has_secret_key, signer, .. } = summary?;
    note!("Exported {} entries as of {time}, with the root {}.", checkpoint.size, base64(checkpoint.root.0));
    if signer.is_none() {
        note!("The export is not signed. It will be once the portal has been started with its journal key.");
    }
    if has_secret_key {
        note!("The export holds the journal's secret key: keep it private, or export with --no-secret-key.");
    }
    Ok(())
}

async fn write_file(store: &Store, args: &Args) -> Result<Summary> {
    if let Ok(existing) = args.file.metadata() {
        ensure!(existing.is_file(), "it is not an ordinary file; name one, or - for standard output");
        ensure!(args.force, "it exists; give another name, or --force to replace it");
    }
    let mut output_file = AtomicFile::create(&args.file)?;
    let summary = if args.file.extension().is_some_and(|extension| extension == "gz") {
        let mut gzip = GzEncoder::new(&mut output_file.file, Compression::default());
        let summary = write(store, &mut gzip, args).await?;
        gzip.finish()?;
        summary
    } else {
        write(store, &mut output_file.file, args).await?
    };
    output_file.commit()?;
    Ok(summary)
}

async fn write(store: &Store, output: impl Write, args: &Args) -> Result<Summary> {
    let mut output = BufWriter::with_capacity(1 << 16, output);
    let summary = backup::export(store, &mut output, !args.no_secret_key, entry_progress()).await?;
    output.flush()?;
    Ok(summary)
}

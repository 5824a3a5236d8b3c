//! The commands that work on the journal.

mod audit;
mod books;
mod export;
mod import;
mod state;

use std::io::{self, ErrorKind};
use std::path::Path;
use std::process::ExitCode;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use tempfile::NamedTempFile;

use super::exit::{Unavailable, Usage};
use super::files;
use crate::journal::VerifierKey;
use crate::rules::Failure;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Check a portal from outside: run the rules again over its log, and compare with what it serves
    Audit(Box<audit::Args>),
    /// Write the journal to a file, as a backup or to move it to another database
    Export(export::Args),
    /// Rebuild an empty database from an export
    Import(import::Args),
}

pub(super) async fn run(command: Command) -> anyhow::Result<ExitCode> {
    match command {
        Command::Audit(args) => audit::run(*args).await,
        Command::Export(args) => export::run(args).await.map(|()| ExitCode::SUCCESS).map_err(classify),
        Command::Import(args) => import::run(args).await.map(|()| ExitCode::SUCCESS).map_err(classify),
    }
}

/// Tells a database or a disk that fails from a file that is damaged.
fn classify(error: anyhow::Error) -> anyhow::Error {
    const DAMAGE: [ErrorKind; 3] = [ErrorKind::InvalidInput, ErrorKind::InvalidData, ErrorKind::UnexpectedEof];
    let is_system_error = error.downcast_ref::<io::Error>().is_some_and(|it| !DAMAGE.contains(&it.kind()));
    if is_system_error || error.is::<Failure>() { Unavailable(format!("{error:#}")).into() } else { error }
}

/// Reads a `--log-key` that is a log's public key, or a file with one.
fn pinned_key(argument: &str) -> anyhow::Result<VerifierKey> {
    let path = Path::new(argument);
    let text = if files::exists(path) { files::read_text(path)? } else { argument.into() };
    Ok(text.parse().map_err(|why| Usage(format!("--log-key: {why}, or a file with it")))?)
}

/// On Ctrl-C or SIGTERM, drops `work`, which removes its temporary files, and ends the process.
async fn until_interrupted<T>(work: impl Future<Output = T>) -> T {
    let Ok(interrupted) = super::signals::shutdown() else { return work.await };
    tokio::select! {
        outcome = work => return outcome,
        () = interrupted => {}
    }
    std::process::exit(130)
}

/// It shows on standard error, and only if that is a terminal.
fn progress_bar(template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear)
}

/// Shows how many entries are done, of how many.
fn entry_progress() -> impl Fn(u64, u64) {
    let bar = progress_bar("{wide_bar} {human_pos}/{human_len} entries, {eta} left");
    move |done, known| {
        bar.set_length(known);
        bar.set_position(done);
    }
}

/// A file that only its owner can read, and that takes its name only once it is whole and on disk.
struct Draft<'a> {
    file: NamedTempFile,
    path: &'a Path,
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

impl<'a> Draft<'a> {
    fn of(path: &'a Path) -> io::Result<Self> {
        Ok(Self { file: NamedTempFile::with_prefix_in(".slashgate-", folder_of(path))?, path })
    }

    fn publish(self) -> io::Result<()> {
        self.file.as_file().sync_all()?;
        self.file.persist(self.path)?;
        #[cfg(unix)]
        std::fs::File::open(folder_of(self.path))?.sync_all()?;
        Ok(())
    }
}

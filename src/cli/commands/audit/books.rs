//! Where `audit` keeps its copy of each portal's books: in a folder beside the state file.
//!
//! A run moves the copy into a temporary folder, and back when it is done. So a run that is killed leaves no half-written
//! copy behind, and a second run at the same time starts from genesis.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::cli::local::atomic_file::folder_of;
use crate::types::Digest;

pub(super) struct BooksFile {
    folder: TempDir,
    /// Where the file is kept between runs. None if it is thrown away.
    kept_at: Option<PathBuf>,
}

impl BooksFile {
    /// A file that is deleted after the run.
    pub fn temporary() -> io::Result<Self> {
        Ok(Self { folder: TempDir::with_prefix("slashgate-audit-")?, kept_at: None })
    }

    pub fn take(state_file: &Path, url: &str) -> io::Result<Self> {
        let kept_at = state_file.with_added_extension("books").join(format!("{:.32}.db", Digest::of(url)));
        let folder = TempDir::with_prefix_in(".slashgate-audit-", folder_of(state_file))?;
        let taken = Self { folder, kept_at: Some(kept_at.clone()) };
        // If there is no copy to move, the audit starts from genesis.
        let _ = fs::rename(kept_at, taken.path());
        Ok(taken)
    }

    pub fn path(&self) -> PathBuf {
        self.folder.path().join("books.db")
    }

    pub fn put_back(self) -> io::Result<()> {
        let Some(kept_at) = &self.kept_at else { return Ok(()) };
        // A write-ahead log that is left over holds changes that the database file lacks.
        if self.path().with_extension("db-wal").exists() {
            return Err(io::Error::other("its database did not close cleanly"));
        }
        File::options().write(true).open(self.path())?.sync_all()?;
        fs::create_dir_all(folder_of(kept_at))?;
        fs::rename(self.path(), kept_at)
    }
}

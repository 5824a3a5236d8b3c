//! Replacing a file in one step.

use std::io;
use std::path::Path;

use tempfile::NamedTempFile;

/// A temporary file that only its owner can read. It is renamed to `path` once it is complete and synced.
pub(crate) struct AtomicFile<'a> {
    pub file: NamedTempFile,
    path: &'a Path,
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

impl<'a> AtomicFile<'a> {
    pub fn create(path: &'a Path) -> io::Result<Self> {
        Ok(Self { file: NamedTempFile::with_prefix_in(".slashgate-", folder_of(path))?, path })
    }

    pub fn commit(self) -> io::Result<()> {
        self.file.as_file().sync_all()?;
        self.file.persist(self.path)?;
        #[cfg(unix)]
        std::fs::File::open(folder_of(self.path))?.sync_all()?;
        Ok(())
    }
}

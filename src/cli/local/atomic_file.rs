//! Replacing a file in one step.

use std::io;
use std::path::Path;

use tempfile::NamedTempFile;

/// A file that only its owner can read, and that takes its name only once it is whole and on disk.
pub(crate) struct Draft<'a> {
    pub file: NamedTempFile,
    path: &'a Path,
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

impl<'a> Draft<'a> {
    pub fn of(path: &'a Path) -> io::Result<Self> {
        Ok(Self { file: NamedTempFile::with_prefix_in(".slashgate-", folder_of(path))?, path })
    }

    pub fn publish(self) -> io::Result<()> {
        self.file.as_file().sync_all()?;
        self.file.persist(self.path)?;
        #[cfg(unix)]
        std::fs::File::open(folder_of(self.path))?.sync_all()?;
        Ok(())
    }
}

//! The demo's files. A run replaces what an earlier run wrote and nobody has changed since, and nothing else.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use crate::cli::local::exit::Unavailable;
use crate::cli::local::files;
use crate::cli::local::output::note;
use crate::types::Digest;

/// Lists the hash of each file that the last run wrote. It is locked for as long as that run lasts.
const MANIFEST: &str = ".slashgate-demo";
const HEADING: &str = "Written by `slashgate demo`, which replaces its database and the files with these hashes.\n";

const DATABASE: &str = "demo-sandbox.db";
const DATABASE_LOCK: &str = "demo-sandbox.db.lock";
const DATABASE_FILES: [&str; 4] = [DATABASE, DATABASE_LOCK, "demo-sandbox.db-wal", "demo-sandbox.db-shm"];

/// A file's name and its text.
pub(super) type DemoFile = (String, String);

pub(super) struct DemoFolder {
    path: PathBuf,
    manifest: File,
}

impl DemoFolder {
    /// Writes the files to `dir`, or, if something there is in the way, to the first of `dir/2`, `dir/3`… that is free.
    pub fn fill(dir: &Path, contents: &[DemoFile]) -> anyhow::Result<Self> {
        let mut path = dir.to_owned();
        for next in 2..100 {
            let failed = |error| Unavailable(format!("cannot use {}: {error}; choose another --dir", path.display()));
            match Self::claim(&path, contents).map_err(failed)? {
                Ok(folder) => {
                    contents.iter().try_for_each(|(name, text)| files::create_private(&path.join(name), text))?;
                    return Ok(folder);
                }
                Err(obstacle) => note!("leaving {} as it is: {obstacle}", path.display()),
            }
            path = dir.join(next.to_string());
        }
        Err(Unavailable(format!("{} has no room for another demo; choose another --dir", dir.display())).into())
    }

    /// Clears the folder of the last run, or says what is in the way.
    fn claim(path: &Path, contents: &[DemoFile]) -> io::Result<Result<Self, String>> {
        fs::create_dir_all(path)?;
        let foreign = |manifest: &str| {
            let is_listed = |name| fs::read(path.join(name)).is_ok_and(|it| manifest.contains(&entry(name, &it)));
            let written = contents.iter().map(|(name, _)| name.as_str()).filter(|&name| !is_listed(name));
            let database = DATABASE_FILES.into_iter().filter(|_| manifest.is_empty());
            let name = written.chain(database).find(|name| files::exists(&path.join(name)))?;
            Some(format!("its {name} is not as a demo wrote it"))
        };
        if let Some(obstacle) = foreign("").filter(|_| !files::exists(&path.join(MANIFEST))) {
            return Ok(Err(obstacle));
        }
        let manifest = File::options().read(true).write(true).create(true).truncate(false).open(path.join(MANIFEST))?;
        let mut folder = Self { path: path.into(), manifest };
        if is_held(&folder.manifest) || File::open(path.join(DATABASE_LOCK)).is_ok_and(|lock| is_held(&lock)) {
            return Ok(Err("a portal is running there".into()));
        }
        let mut listed = String::new();
        folder.manifest.read_to_string(&mut listed)?;
        if !listed.is_empty() && !listed.starts_with(HEADING) {
            return Ok(Err(format!("its {MANIFEST} is not as a demo wrote it")));
        }
        match foreign(&listed) {
            Some(obstacle) => Ok(Err(obstacle)),
            None => folder.clear_for(contents).map(|()| Ok(folder)),
        }
    }

    /// The new files are listed before they are written, so that a run that is killed leaves none unaccounted for.
    fn clear_for(&mut self, contents: &[DemoFile]) -> io::Result<()> {
        let names = contents.iter().map(|(name, _)| name.as_str()).chain(DATABASE_FILES);
        names.map(|name| self.path.join(name)).filter(|file| files::exists(file)).try_for_each(fs::remove_file)?;
        let entries: String = contents.iter().map(|(name, text)| entry(name, text.as_bytes())).collect();
        self.manifest.set_len(0)?;
        self.manifest.rewind()?;
        self.manifest.write_all([HEADING, &entries].concat().as_bytes())
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn database(&self) -> PathBuf {
        self.path.join(DATABASE)
    }
}

fn entry(name: &str, bytes: &[u8]) -> String {
    format!("{}  {name}\n", Digest::of(bytes))
}

/// Takes the file's lock, unless another process has it.
fn is_held(file: &File) -> bool {
    matches!(file.try_lock(), Err(TryLockError::WouldBlock))
}

//! The file in which `audit` remembers each portal that has passed, by its URL.

use std::collections::BTreeMap;
use std::io::{ErrorKind, Write};
use std::path::Path;

use anyhow::{Context, Result};

use crate::cli::local::atomic_file::AtomicFile;
use crate::formats::decode_text;
use crate::journal::audit::AuditState;

fn read(path: &Path) -> Result<BTreeMap<String, AuditState>> {
    let bytes = match std::fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(BTreeMap::new()),
        read => read?,
    };
    Ok(serde_json::from_str(&decode_text(&bytes)?)?)
}

/// A file that cannot be read is an error, since starting afresh would let a rewritten history pass.
pub(super) fn load(path: &Path, url: &str) -> Result<Option<AuditState>> {
    let context = || format!("cannot read the state file {}; restore it, or give another --state", path.display());
    Ok(read(path).with_context(context)?.remove(url))
}

pub(super) fn save(path: &Path, url: &str, memory: AuditState) -> Result<()> {
    let write = || -> Result<()> {
        // The file is read again, as the audit of another portal may have written it meanwhile.
        let mut portals = read(path)?;
        let mut output_file = AtomicFile::create(path)?;
        portals.insert(url.into(), memory);
        writeln!(output_file.file, "{}", serde_json::to_string_pretty(&portals)?)?;
        Ok(output_file.commit()?)
    };
    write().with_context(|| format!("the portal passed, but the state file {} cannot be written", path.display()))
}

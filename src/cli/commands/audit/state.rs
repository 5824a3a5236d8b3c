//! The file in which `audit` remembers each portal that has passed, by its URL.

use std::collections::BTreeMap;
use std::io::{ErrorKind, Write};
use std::path::Path;

use anyhow::{Context, Result};

use crate::cli::local::atomic_file::Draft;
use crate::formats::decode_text;
use crate::journal::audit::Memory;

fn read(path: &Path) -> Result<BTreeMap<String, Memory>> {
    let bytes = match std::fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(BTreeMap::new()),
        read => read?,
    };
    Ok(serde_json::from_str(&decode_text(&bytes)?)?)
}

/// A file that cannot be read is an error, since starting afresh would let a rewritten history pass.
pub(super) fn recall(path: &Path, url: &str) -> Result<Option<Memory>> {
    let context = || format!("cannot read the state file {}; restore it, or give another --state", path.display());
    Ok(read(path).with_context(context)?.remove(url))
}

pub(super) fn remember(path: &Path, url: &str, memory: Memory) -> Result<()> {
    let write = || -> Result<()> {
        // It is read anew, as another portal's audit may have ended meanwhile.
        let (mut portals, mut draft) = (read(path)?, Draft::of(path)?);
        portals.insert(url.into(), memory);
        writeln!(draft.file, "{}", serde_json::to_string_pretty(&portals)?)?;
        Ok(draft.publish()?)
    };
    write().with_context(|| format!("the portal passed, but the state file {} cannot be written", path.display()))
}

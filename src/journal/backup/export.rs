//! Writing a journal out.

use std::io::Write;

use anyhow::{Result, ensure};

use super::format::{FORMAT, Header, Summary, Trailer, VERSION, signer_of};
use crate::journal::checkpoint::Checkpoint;
use crate::journal::encoding::MAX_TEXT_BYTES;
use crate::journal::key::JournalKey;
use crate::journal::key::SECRET_NOTE;
use crate::store::tree::Frontier;
use crate::store::{CHECKPOINT_NOTE, Store};
use crate::types::Seq;

const PAGE: u64 = 4096;

/// Writes the journal as it stands at this call, whatever a portal adds meanwhile.
pub(crate) async fn export(
    store: &Store,
    output: &mut dyn Write,
    with_secret_key: bool,
    progress: impl Fn(Seq, Seq),
) -> Result<Summary> {
    let (trailer, signer) = {
        let mut snapshot = store.snapshot().await?;
        let mut notes = snapshot.portable_notes().await?;
        let checkpoint = Checkpoint::of(snapshot.head.seq, &snapshot.tree);
        if let Some(key) = JournalKey::from_notes(&notes) {
            notes.insert(CHECKPOINT_NOTE.into(), key.sign(checkpoint));
        }
        // The stored checkpoint is stale if a start wrote entries and then failed for lack of the key file. The export
        // is then unsigned.
        let signer = signer_of(checkpoint, &notes).unwrap_or_else(|_| {
            notes.remove(CHECKPOINT_NOTE);
            None
        });
        notes.retain(|name, _| with_secret_key || name != SECRET_NOTE);
        (Trailer::new(checkpoint, snapshot.head.now, notes), signer)
    };
    write_line(output, &serde_json::to_string(&Header { format: FORMAT.into(), version: VERSION })?)?;

    let size = trailer.checkpoint.size;
    let mut written = 0;
    let mut tree = Frontier::default();
    while written < size {
        // Entries never change, so each page has a snapshot of its own, and slow output holds up no database.
        let entries = store.snapshot().await?.entries(written, None, (size - written).min(PAGE) as usize).await?;
        let is_whole = entries.last().is_some_and(|last| last.seq == written + entries.len() as u64);
        ensure!(is_whole, "the database has lost an entry after entry {written}; restore an earlier export");
        for entry in entries {
            tree.push(entry.seq, entry.leaf.as_bytes());
            write_line(output, &entry.leaf)?;
            written = entry.seq;
        }
        progress(written, size);
    }
    // Fail now, rather than write a backup that cannot be imported.
    ensure!(
        Checkpoint::of(size, &tree) == trailer.checkpoint,
        "the database's entries do not match its checkpoint; `slashgate audit` names the one that has changed"
    );
    write_line(output, &serde_json::to_string(&trailer)?)?;
    Ok(trailer.summary(signer))
}

fn write_line(output: &mut dyn Write, line: &str) -> Result<()> {
    ensure!(line.len() < MAX_TEXT_BYTES, "a line of {} bytes is too long to be imported again", line.len());
    Ok(writeln!(output, "{line}")?)
}

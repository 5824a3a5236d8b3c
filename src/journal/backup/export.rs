//! Writing a journal out.

use std::io::Write;

use anyhow::{Result, ensure};

use super::{Closing, FORMAT, Opening, SECRET_NOTE, Summary, VERSION, signer_of};
use crate::journal::{Checkpoint, JournalKey, MAX_TEXT_BYTES};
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
    let (closing, signer) = {
        let mut snapshot = store.snapshot().await?;
        let mut notes = snapshot.portable_notes().await?;
        let checkpoint = Checkpoint::of(snapshot.head.seq, &snapshot.tree);
        if let Some(key) = JournalKey::among(&notes) {
            notes.insert(CHECKPOINT_NOTE.into(), key.sign(checkpoint));
        }
        // The stored note falls behind when a start journals something, and is then refused for want of its key.
        let signer = signer_of(checkpoint, &notes).unwrap_or_else(|_| {
            notes.remove(CHECKPOINT_NOTE);
            None
        });
        notes.retain(|name, _| with_secret_key || name != SECRET_NOTE);
        (Closing::new(checkpoint, snapshot.head.now, notes), signer)
    };
    write_line(output, &serde_json::to_string(&Opening { format: FORMAT.into(), version: VERSION })?)?;

    let (size, mut written, mut tree) = (closing.checkpoint.size, 0, Frontier::default());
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
    // Better no backup today than one that turns out useless on the day it is needed.
    ensure!(
        Checkpoint::of(size, &tree) == closing.checkpoint,
        "the database's entries do not match its checkpoint; `slashgate audit` names the one that has changed"
    );
    write_line(output, &serde_json::to_string(&closing)?)?;
    Ok(closing.summary(signer))
}

fn write_line(output: &mut dyn Write, line: &str) -> Result<()> {
    ensure!(line.len() < MAX_TEXT_BYTES, "a line of {} bytes is too long to be imported again", line.len());
    Ok(writeln!(output, "{line}")?)
}

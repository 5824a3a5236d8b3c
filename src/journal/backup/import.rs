//! Rebuilding the books from a journal, in one transaction.

use std::io::Read;

use anyhow::{Context, Result, anyhow, bail, ensure};
use tokio::runtime::Handle;

use super::format::{FORMAT, Header, Summary, Trailer, VERSION, signer_of};
use super::lines::{Line, Lines};
use crate::journal::checkpoint::VerifierKey;
use crate::journal::finding::AuditError;
use crate::journal::key::{PUBLIC_NOTE, SECRET_NOTE};
use crate::journal::replay::{self, MatchMode, Replay};
use crate::store::{Access, CHECKPOINT_NOTE, DatabaseUrl, Store};
use crate::types::{Seq, printable};

const BATCH_LINES: usize = 2048;
const BATCH_BYTES: usize = 4 << 20;

/// What an import does about the journal key.
pub(crate) struct KeyChoice {
    /// The key that must have signed the file's checkpoint. Without it, the key in the file is trusted.
    pub expected: Option<VerifierKey>,
    /// Whether the imported journal keeps the same key.
    pub is_kept: bool,
}

/// This blocks, and must be called on a blocking thread of a Tokio runtime. `progress` is told how many entries have
/// been replayed.
pub(crate) fn import(
    input: impl Read,
    database: &DatabaseUrl,
    key: &KeyChoice,
    progress: impl Fn(Seq),
) -> Result<Summary> {
    let mut lines = Lines::new(input)?;
    let header = lines.next()?.context("line 1: the file is empty")?;
    check_header(&header)?;
    let first = lines.next()?.with_context(|| format!("line {}: the file is cut short here", header.number))?;
    let genesis_entry = replay::genesis_entry(&first.text).map_err(|stop| error_at_line(stop, |_| first.number))?;

    let runtime = Handle::current();
    let store = runtime.block_on(Store::open(database, Access::Import))?;
    let imported = store.write_or_create(&genesis_entry).map_err(Into::into).and_then(|session| {
        ensure!(session.is_new(), "{database} holds a journal already; give an empty database");
        let mut replay = Replay::start(session, MatchMode::Values)?;
        let last = feed_all_but_last(&mut replay, first, &mut lines, progress)?;
        finish(replay, &last, key)
    });
    runtime.block_on(store.close());
    imported
}

fn check_header(Line { number, text }: &Line) -> Result<()> {
    match serde_json::from_str::<Header>(text).ok().filter(|header| header.format == FORMAT) {
        Some(Header { version: VERSION, .. }) => Ok(()),
        Some(Header { version, .. }) => {
            bail!(
                "line {number}: the file has format version {version}, and this release reads {VERSION}; upgrade slashgate"
            )
        }
        None => bail!("line {number}: this is not how a journal starts; give a file that `slashgate export` wrote"),
    }
}

fn error_at_line(stop: AuditError, line_of: impl FnOnce(Option<Seq>) -> u64) -> anyhow::Error {
    match stop {
        AuditError::Wrong(finding) => anyhow!("line {}: {finding}", line_of(finding.entry)),
        AuditError::Failed(failure) => failure.into(),
    }
}

/// Replays every line but the last, which is the trailer, and returns that one.
fn feed_all_but_last(replay: &mut Replay, first: Line, lines: &mut Lines, progress: impl Fn(Seq)) -> Result<Line> {
    let mut last = first;
    let mut is_at_end = false;
    while !is_at_end {
        let mut numbers = Vec::new();
        let mut leaves = Vec::new();
        let mut bytes = 0;
        while leaves.len() < BATCH_LINES && bytes < BATCH_BYTES {
            let Some(next) = lines.next()? else {
                is_at_end = true;
                break;
            };
            let Line { number, text } = std::mem::replace(&mut last, next);
            bytes += text.len();
            numbers.push(number);
            leaves.push(text);
        }
        let first_seq = replay.size() + 1;
        let line_of = |entry: Option<Seq>| numbers.get(entry?.checked_sub(first_seq)? as usize).copied();
        replay.feed(&leaves).map_err(|stop| error_at_line(stop, |entry| line_of(entry).unwrap_or(last.number)))?;
        progress(replay.size());
    }
    Ok(last)
}

fn finish(mut replay: Replay, Line { number, text }: &Line, key: &KeyChoice) -> Result<Summary> {
    let mut trailer: Trailer = serde_json::from_str(text).map_err(|why| {
        anyhow!("line {number}: the file is cut short, or its closing line is damaged: {}", printable(&why.to_string()))
    })?;
    ensure!(trailer.is_intact(), "line {number}: the closing line does not match its checksum");
    let found = replay.size();
    let expected = trailer.checkpoint.size;
    ensure!(found == expected, "line {number}: the file has {found} entries, and was exported with {expected}");
    replay.advance_to(trailer.time).map_err(|stop| error_at_line(stop, |_| *number))?;
    ensure!(
        replay.checkpoint()? == trailer.checkpoint,
        "line {number}: the entries do not have the root that they were exported with, so one of them has changed"
    );
    let signer = signer_of(trailer.checkpoint, &trailer.notes).map_err(|why| anyhow!("line {number}: {why}"))?;
    match (&key.expected, &signer) {
        (Some(_), None) => bail!("line {number}: the file has no signed checkpoint, and --log-key asks for one"),
        (Some(expected), Some(signer)) if expected != signer => {
            bail!("line {number}: the checkpoint is signed by {signer}, but --log-key gives {expected}")
        }
        _ => {}
    }
    trailer
        .notes
        .retain(|name, _| key.is_kept || ![PUBLIC_NOTE, SECRET_NOTE, CHECKPOINT_NOTE].contains(&name.as_str()));
    let summary = trailer.summary(signer);
    let mut session = replay.finish();
    session.restore_notes(trailer.notes)?;
    session.commit()?;
    Ok(summary)
}

//! Rebuilding the books from a journal, in one transaction.

use std::io::Read;

use anyhow::{Context, Result, anyhow, bail, ensure};
use tokio::runtime::Handle;

use super::lines::{Line, Lines};
use super::{Closing, FORMAT, Opening, PUBLIC_NOTE, SECRET_NOTE, Summary, VERSION, signer_of};
use crate::journal::replay::{self, MatchMode, Replay};
use crate::journal::{Stop, VerifierKey};
use crate::store::{Access, CHECKPOINT_NOTE, DatabaseUrl, Store};
use crate::types::{Seq, printable};

const BATCH_LINES: usize = 2048;
const BATCH_BYTES: usize = 4 << 20;

/// What an import does about the log's key.
pub(crate) struct KeyChoice {
    /// The key that must have signed the file's checkpoint. Without it, the key in the file is trusted.
    pub expected: Option<VerifierKey>,
    /// Whether the imported log goes on under the same key.
    pub is_kept: bool,
}

/// Blocks, inside a runtime's context. `progress` is told how many entries have been replayed.
pub(crate) fn import(
    input: impl Read,
    database: &DatabaseUrl,
    key: &KeyChoice,
    progress: impl Fn(Seq),
) -> Result<Summary> {
    let mut lines = Lines::new(input)?;
    let opening = lines.next()?.context("line 1: the file is empty")?;
    check_opening(&opening)?;
    let first = lines.next()?.with_context(|| format!("line {}: the file is cut short here", opening.number))?;
    let genesis_entry = replay::genesis_entry(&first.text).map_err(|stop| on_line(stop, |_| first.number))?;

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

fn check_opening(Line { number, text }: &Line) -> Result<()> {
    match serde_json::from_str::<Opening>(text).ok().filter(|opening| opening.format == FORMAT) {
        Some(Opening { version: VERSION, .. }) => Ok(()),
        Some(Opening { version, .. }) => {
            bail!(
                "line {number}: the file has format version {version}, and this release reads {VERSION}; upgrade slashgate"
            )
        }
        None => bail!("line {number}: this is not how a journal starts; give a file that `slashgate export` wrote"),
    }
}

fn on_line(stop: Stop, line_of: impl FnOnce(Option<Seq>) -> u64) -> anyhow::Error {
    match stop {
        Stop::Wrong(finding) => anyhow!("line {}: {finding}", line_of(finding.entry)),
        Stop::Failed(failure) => failure.into(),
    }
}

/// Gives the file's last line.
fn feed_all_but_last(replay: &mut Replay, first: Line, lines: &mut Lines, progress: impl Fn(Seq)) -> Result<Line> {
    let (mut last, mut is_at_end) = (first, false);
    while !is_at_end {
        let (mut numbers, mut leaves, mut bytes) = (Vec::new(), Vec::new(), 0);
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
        replay.feed(&leaves).map_err(|stop| on_line(stop, |entry| line_of(entry).unwrap_or(last.number)))?;
        progress(replay.size());
    }
    Ok(last)
}

fn finish(mut replay: Replay, Line { number, text }: &Line, key: &KeyChoice) -> Result<Summary> {
    let mut closing: Closing = serde_json::from_str(text).map_err(|why| {
        anyhow!("line {number}: the file is cut short, or its closing line is damaged: {}", printable(&why.to_string()))
    })?;
    ensure!(closing.is_intact(), "line {number}: the closing line does not match its checksum");
    let (found, expected) = (replay.size(), closing.checkpoint.size);
    ensure!(found == expected, "line {number}: the file has {found} entries, and was exported with {expected}");
    replay.rest_at(closing.time).map_err(|stop| on_line(stop, |_| *number))?;
    ensure!(
        replay.checkpoint()? == closing.checkpoint,
        "line {number}: the entries do not have the root that they were exported with, so one of them has changed"
    );
    let signer = signer_of(closing.checkpoint, &closing.notes).map_err(|why| anyhow!("line {number}: {why}"))?;
    match (&key.expected, &signer) {
        (Some(_), None) => bail!("line {number}: the file has no signed checkpoint, and --log-key asks for one"),
        (Some(expected), Some(signer)) if expected != signer => {
            bail!("line {number}: the checkpoint is signed by {signer}, but --log-key gives {expected}")
        }
        _ => {}
    }
    closing
        .notes
        .retain(|name, _| key.is_kept || ![PUBLIC_NOTE, SECRET_NOTE, CHECKPOINT_NOTE].contains(&name.as_str()));
    let summary = closing.summary(signer);
    let mut session = replay.finish();
    session.restore_notes(closing.notes)?;
    session.commit()?;
    Ok(summary)
}

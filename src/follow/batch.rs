//! What verified blocks do to the database. All of a batch is one transaction, so every answer reflects whole blocks.

use std::sync::Arc;

use super::attendance::{self, ValidatorIds};
use super::evidence::{self, Counts};
use super::state::Rooted;
use super::tip::Tip;
use super::verify::VerifiedBlock;
use crate::engine::SessionIntake;
use crate::formats::cometbft::{Header, LightBlock};
use crate::rules::calendar::first_fresh_position;
use crate::rules::refusal::separate;
use crate::rules::{Failure, Refusal, chain};
use crate::store::Session;
use crate::store::chain::{BlockRecord, Progress, SPAN_HEIGHTS};
use crate::types::Timestamp;

/// What one batch hands to the next.
pub(super) struct Cursor {
    pub tip: Tip,
    pub has_unreported_runs: bool,
    ids: ValidatorIds,
}

impl Cursor {
    pub fn at(tip: Tip) -> Self {
        Self { tip, has_unreported_runs: true, ids: ValidatorIds::default() }
    }
}

pub(super) enum Outcome {
    Recorded(Recorded),
    /// There is a fork, or a new root.
    RootIsOver,
    /// Another replica has written blocks since.
    Overtaken,
}

pub(super) struct Recorded {
    pub cursor: Cursor,
    /// The blocks from the first that the rules refused for now.
    pub left: Vec<VerifiedBlock>,
    pub refusal: Option<Refusal>,
    pub counts: Counts,
}

/// Journals the root, unless that was done before an export, and starts from `block`. None if the root is over.
pub(super) fn record_start(
    session: &mut Session,
    rooted: &Rooted,
    block: Arc<LightBlock>,
) -> Result<Option<Result<Tip, Refusal>>, Failure> {
    if !rooted.holds_in(session)? {
        return Ok(None);
    }
    let header = &block.header;
    let books = &mut session.books();
    if books.network().header.is_none()
        && let Err(refusal) = separate(chain::journal_root(books, header, &block.validators))?
    {
        return Ok(Some(Err(refusal)));
    }
    let (open_runs, ended_runs) = session.chain_progress()?.map(|it| (it.open_runs, it.ended_runs)).unwrap_or_default();
    let progress = Progress {
        root_seq: rooted.root.seq,
        height: header.height,
        time: header.time.to_timestamp(),
        read_at: session.head().now,
        written_at: Timestamp::now(),
        open_runs: attendance::runs_before(open_runs, header.height),
        ended_runs: attendance::runs_before(ended_runs, header.height),
    };
    session.set_chain_progress(&progress)?;
    session.drop_chain_from(header.height)?;
    session.add_chain_blocks(&[block_record(header, 0)])?;
    let tip = Tip { block, previous: None };
    tip.store(session, 0)?;
    Ok(Some(Ok(tip)))
}

/// With no blocks, it does only what was waiting: a case for its header, or a report for its time.
pub(super) fn record(
    intake: &mut SessionIntake,
    rooted: &Rooted,
    mut cursor: Cursor,
    mut blocks: Vec<VerifiedBlock>,
) -> Result<Outcome, Failure> {
    if !rooted.holds_in(intake.session)? {
        return Ok(Outcome::RootIsOver);
    }
    let first = cursor.tip.block.clone();
    let stored = intake.session.chain_progress()?.filter(|progress| progress.height == first.header.height);
    let Some(stored) = stored else { return Ok(Outcome::Overtaken) };

    let mut counts = Counts::default();
    let mut refusal = None;
    for block in &blocks {
        refusal = separate(chain::offer(&mut intake.session.books(), &cursor.tip.block, &block.light))?.err();
        if refusal.is_some() {
            break;
        }
        counts.votes.push(intake.commit(&block.last_commit, &cursor.tip.block.validators)?);
        evidence::submit(intake, block.light.header.height, &block.evidence, block.evidence_check, &mut counts)?;
        cursor.tip.advance(block.light.clone());
    }
    let left = blocks.split_off((cursor.tip.height() - first.header.height) as usize);
    let session = &mut *intake.session;
    offer_again_if_awaited(session, &cursor.tip)?;

    let mut progress = stored.clone();
    if !blocks.is_empty() {
        record_attendance(session, rooted, &mut cursor.ids, &mut progress, &first, &blocks)?;
        store_blocks(session, &cursor.tip, &mut progress, &blocks)?;
    }
    match &rooted.following.config.reporter {
        Some(reporter) => reporter.report_ended_runs(session, &mut progress)?,
        None => (progress.open_runs, progress.ended_runs) = Default::default(),
    }
    if progress != stored {
        session.set_chain_progress(&progress)?;
    }
    cursor.has_unreported_runs = !progress.ended_runs.is_empty();
    Ok(Outcome::Recorded(Recorded { cursor, left, refusal, counts }))
}

/// A case that was opened after its block was read need not wait for the next block, which a halt may keep away.
fn offer_again_if_awaited(session: &mut Session, tip: &Tip) -> Result<(), Failure> {
    let is_awaited = session.head().first_awaited.is_some_and(|position| position.0 <= tip.height());
    if let Some(previous) = tip.previous.as_ref().filter(|_| is_awaited) {
        // Only trust that has run out refuses it, and the chain's state says so.
        let _ = separate(chain::offer(&mut session.books(), previous, &tip.block))?;
    }
    Ok(())
}

/// Each block's last commit tells who signed the block before it. `first` is the one before them all.
fn record_attendance(
    session: &mut Session,
    rooted: &Rooted,
    ids: &mut ValidatorIds,
    progress: &mut Progress,
    first: &LightBlock,
    blocks: &[VerifiedBlock],
) -> Result<(), Failure> {
    ids.refresh(&mut session.books())?;
    let sets = std::iter::once(&first.validators).chain(blocks.iter().map(|block| &block.light.validators));
    let commits: Vec<_> = blocks.iter().map(|block| &block.last_commit).zip(sets).collect();
    attendance::record_uptime(session, ids, &commits)?;
    if rooted.following.config.reporter.is_some() {
        for (commit, validators) in commits {
            attendance::extend_runs(progress, commit.height, ids.absent(commit, validators));
        }
    }
    Ok(())
}

fn store_blocks(
    session: &mut Session,
    tip: &Tip,
    progress: &mut Progress,
    blocks: &[VerifiedBlock],
) -> Result<(), Failure> {
    let signers = |block: &VerifiedBlock| block.last_commit.signatures.iter().filter(|it| !it.is_absent()).count();
    let records: Vec<_> = blocks.iter().map(|block| block_record(&block.light.header, signers(block))).collect();
    session.add_chain_blocks(&records)?;
    tip.store(session, progress.height + 1)?;
    if tip.height() / SPAN_HEIGHTS > progress.height / SPAN_HEIGHTS {
        // A fork that is older than this would convict nobody.
        let fresh = first_fresh_position(&mut session.books())?;
        session.prune_chain_blocks(fresh.0.min(tip.height() - SPAN_HEIGHTS))?;
        session.prune_uptime()?;
    }
    progress.height = tip.height();
    progress.time = tip.block.header.time.to_timestamp();
    progress.read_at = session.head().now;
    progress.written_at = Timestamp::now();
    Ok(())
}

fn block_record(header: &Header, last_signers: usize) -> BlockRecord {
    BlockRecord {
        height: header.height,
        hash: header.hash(),
        validators_hash: header.validators_hash,
        last_signers: last_signers as u64,
    }
}

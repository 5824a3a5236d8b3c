//! Writing verified blocks to the database. A batch is one transaction, so every answer reflects whole blocks.

use std::sync::Arc;

use super::evidence::{self, PendingMetrics};
use super::state::RootState;
use super::tip::ChainTip;
use super::uptime::{self, ValidatorIds};
use super::verify::VerifiedBlock;
use crate::engine::WriteContext;
use crate::formats::cometbft::{Header, LightBlock};
use crate::rules::refusal::split_refusal;
use crate::rules::transitions::calendar::first_fresh_position;
use crate::rules::{Failure, Refusal, chain};
use crate::store::Session;
use crate::store::chain::{BlockRecord, Progress, SPAN_HEIGHTS};
use crate::types::Timestamp;

/// How far recording has got. Each batch passes it to the next.
pub(super) struct Cursor {
    pub tip: ChainTip,
    pub has_unreported_runs: bool,
    ids: ValidatorIds,
}

impl Cursor {
    pub fn at(tip: ChainTip) -> Self {
        Self { tip, has_unreported_runs: true, ids: ValidatorIds::default() }
    }
}

pub(super) enum BatchOutcome {
    Recorded(Recorded),
    /// There is a fork, or a new root.
    RootEnded,
    /// Another replica has written blocks since.
    Overtaken,
}

pub(super) struct Recorded {
    pub cursor: Cursor,
    /// The first block that the rules refused for now, and all after it.
    pub remaining: Vec<VerifiedBlock>,
    pub refusal: Option<Refusal>,
    pub counts: PendingMetrics,
}

/// Stores `block` as the first that was read, and journals the root unless a restored journal has it already. None if a
/// fork or a new root has ended this root.
pub(super) fn record_start(
    session: &mut Session,
    root_state: &RootState,
    block: Arc<LightBlock>,
) -> Result<Option<Result<ChainTip, Refusal>>, Failure> {
    if !root_state.is_current_in(session)? {
        return Ok(None);
    }
    let header = &block.header;
    let books = &mut session.books();
    if books.network().header.is_none()
        && let Err(refusal) = split_refusal(chain::journal_root(books, header, &block.validators))?
    {
        return Ok(Some(Err(refusal)));
    }
    let (open_runs, ended_runs) = session.chain_progress()?.map(|it| (it.open_runs, it.ended_runs)).unwrap_or_default();
    let progress = Progress {
        root_seq: root_state.root.seq,
        height: header.height,
        time: header.time.to_timestamp(),
        read_at: session.head().now,
        written_at: Timestamp::now(),
        open_runs: uptime::runs_before(open_runs, header.height),
        ended_runs: uptime::runs_before(ended_runs, header.height),
    };
    session.set_chain_progress(&progress)?;
    session.drop_chain_from(header.height)?;
    session.add_chain_blocks(&[block_record(header, 0)])?;
    let tip = ChainTip { block, previous: None };
    tip.store(session, 0)?;
    Ok(Some(Ok(tip)))
}

/// Records `blocks`. With none, it still gives the tip to cases that await it, and files downtime reports that are due.
pub(super) fn record(
    context: &mut WriteContext,
    root_state: &RootState,
    mut cursor: Cursor,
    mut blocks: Vec<VerifiedBlock>,
) -> Result<BatchOutcome, Failure> {
    if !root_state.is_current_in(context.session)? {
        return Ok(BatchOutcome::RootEnded);
    }
    let first = cursor.tip.block.clone();
    let stored = context.session.chain_progress()?.filter(|progress| progress.height == first.header.height);
    let Some(stored) = stored else { return Ok(BatchOutcome::Overtaken) };

    let mut counts = PendingMetrics::default();
    let mut refusal = None;
    for block in &blocks {
        refusal = split_refusal(chain::offer(&mut context.session.books(), &cursor.tip.block, &block.light))?.err();
        if refusal.is_some() {
            break;
        }
        counts.votes.push(context.commit(&block.last_commit, &cursor.tip.block.validators)?);
        evidence::submit(context, block.light.header.height, &block.evidence, block.evidence_check, &mut counts)?;
        cursor.tip.advance(block.light.clone());
    }
    let remaining = blocks.split_off((cursor.tip.height() - first.header.height) as usize);
    let session = &mut *context.session;
    offer_again_if_awaited(session, &cursor.tip)?;

    let mut progress = stored.clone();
    if !blocks.is_empty() {
        record_signers(session, root_state, &mut cursor.ids, &mut progress, &first, &blocks)?;
        store_blocks(session, &cursor.tip, &mut progress, &blocks)?;
    }
    match &root_state.follower.config.reporter {
        Some(reporter) => reporter.report_ended_runs(session, &mut progress)?,
        None => {
            progress.open_runs.clear();
            progress.ended_runs.clear();
        }
    }
    if progress != stored {
        session.set_chain_progress(&progress)?;
    }
    cursor.has_unreported_runs = !progress.ended_runs.is_empty();
    Ok(BatchOutcome::Recorded(Recorded { cursor, remaining, refusal, counts }))
}

/// Gives the tip to the rules again if a case awaits a header at or below it. Otherwise a case that was opened after
/// its block was read would wait for the next block, which a halted chain never makes.
fn offer_again_if_awaited(session: &mut Session, tip: &ChainTip) -> Result<(), Failure> {
    let is_awaited = session.head().first_awaited.is_some_and(|position| position.0 <= tip.height());
    if let Some(previous) = tip.previous.as_ref().filter(|_| is_awaited) {
        // It is refused only if the trust period is over, which `GET /chain` reports already.
        let _ = split_refusal(chain::offer(&mut session.books(), previous, &tip.block))?;
    }
    Ok(())
}

/// Each block's last commit tells who signed the block before it. `first` is the one before them all.
fn record_signers(
    session: &mut Session,
    root_state: &RootState,
    ids: &mut ValidatorIds,
    progress: &mut Progress,
    first: &LightBlock,
    blocks: &[VerifiedBlock],
) -> Result<(), Failure> {
    ids.refresh(&mut session.books())?;
    let sets = std::iter::once(&first.validators).chain(blocks.iter().map(|block| &block.light.validators));
    let commits: Vec<_> = blocks.iter().map(|block| &block.last_commit).zip(sets).collect();
    uptime::record_uptime(session, ids, &commits)?;
    if root_state.follower.config.reporter.is_some() {
        for (commit, validators) in commits {
            uptime::extend_runs(progress, commit.height, ids.absent(commit, validators));
        }
    }
    Ok(())
}

fn store_blocks(
    session: &mut Session,
    tip: &ChainTip,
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

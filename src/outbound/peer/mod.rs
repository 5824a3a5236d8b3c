//! Taking proofs from another portal's journal.
//!
//! Every proof is verified here. A peer that lies can only withhold its own proofs, or name another reporter for them,
//! as anyone who posts a proof can.

mod client;
mod seq_set;
mod submit;

use std::convert::Infallible;
use std::ops::RangeInclusive;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::time::{Instant, sleep};

use self::client::{EntryId, PAGE, PeerClient};
use self::seq_set::SeqSet;
use self::submit::{PollSummary, Postponed, submit_proofs};
use super::endpoint::Endpoint;
use crate::rules::Failure;
use crate::types::{Seq, Timestamp};
use crate::worker::{Target, Worker, WorkerContext};

const POLL: Duration = Duration::from_secs(2);

/// The pause between pages that open no case. It limits the load that a peer with an endless journal can cause.
const CATCH_UP_PAUSE: Duration = Duration::from_millis(250);

/// Postponed proofs are retried this often, and at once when the [`RetryConditions`] change.
const RETRY: Duration = Duration::from_secs(30);

pub(super) struct Peer {
    target: Target,
    client: PeerClient,
}

/// Stored as JSON. Every proof up to `last` has either had its final answer here, or is in one of the two sets.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct PeerProgress {
    last: Option<EntryId>,
    /// Proofs that may be accepted later, with no change of keys or marks.
    waiting: SeqSet,
    /// Proofs that failed on keys or marks. They may be forgeries, so they are tried again only after a change.
    #[serde(default)]
    blocked: SeqSet,
}

/// A pass over the postponed proofs. Each poll reads one page of them and one of new entries, so neither starves.
#[derive(Default)]
struct RetryPass {
    /// How far the pass that is under way has got.
    after: Option<Seq>,
    /// Whether keys, settings or marks have changed since the last pass. If so, blocked proofs are retried too.
    includes_blocked: bool,
    /// When the last pass began, and the conditions at that time.
    began: Option<(Instant, RetryConditions)>,
}

#[derive(Clone, Copy, PartialEq)]
struct RetryConditions {
    /// The last entry that changed a key, and the last that changed a setting or a mark.
    changes: (Seq, Seq),
    /// A sandbox's clock jumps, so each move of it starts a pass.
    sandbox_time: Option<Timestamp>,
}

impl Worker for Peer {
    fn target(&self) -> &Target {
        &self.target
    }

    async fn work(&self, context: &WorkerContext) -> Result<(), Failure> {
        context.metrics.expect_attempts(&self.target.label);
        let stored = self.target.load_progress(&mut context.engine.snapshot().await?).await?;
        context.unless_stopping(self.keep_polling(context, stored)).await;
        Ok(())
    }
}

impl Peer {
    pub fn new(target: Target, endpoint: Endpoint) -> Self {
        Self { target, client: PeerClient { endpoint } }
    }

    async fn keep_polling(&self, context: &WorkerContext, mut stored: PeerProgress) -> Infallible {
        let mut progress = stored.clone();
        let mut pass = RetryPass::default();
        let mut was_ok = true;
        loop {
            let mut summary = PollSummary::default();
            let mut outcome = self.poll(context, &mut progress, &mut pass, &mut summary).await;
            if progress != stored {
                match self.target.store_progress(&context.engine, &progress).await {
                    Ok(()) => stored = progress.clone(),
                    Err(failure) => outcome = Err(failure),
                }
            }
            context.metrics.count_attempt(&self.target.label, outcome.is_ok());
            match &outcome {
                Err(failure) if was_ok => tracing::warn!(%failure, "cannot poll {}; trying on", self.target),
                Err(failure) => tracing::debug!(%failure, "still cannot poll {}", self.target),
                Ok(_) if !was_ok => tracing::info!("{} can be polled again", self.target),
                Ok(_) => {}
            }
            if let Some(first) = summary.refusals.first() {
                tracing::warn!(count = summary.refusals.len(), %first, "{} has proofs that are refused here", self.target);
            }
            was_ok = outcome.is_ok();
            if !outcome.is_ok_and(|has_more| has_more && summary.refusals.is_empty()) {
                sleep(POLL).await;
            } else if summary.opened == 0 {
                sleep(CATCH_UP_PAUSE).await;
            }
        }
    }

    /// Processes a page of new entries and a page of postponed ones. True if more can be read right away.
    async fn poll(
        &self,
        context: &WorkerContext,
        progress: &mut PeerProgress,
        pass: &mut RetryPass,
        summary: &mut PollSummary,
    ) -> Result<bool, Failure> {
        pass.begin_if_due(context, progress).await?;
        let Some(page) = self.client.page_after(progress.last).await? else {
            tracing::warn!("{} has another journal than before; reading it from its start", self.target);
            *progress = PeerProgress::default();
            return Ok(false);
        };
        if let Some((span, last)) = page.span().zip(page.last) {
            progress.postpone(span, &submit_proofs(context, &self.client, &page.proofs, summary).await?);
            progress.last = Some(last);
        }
        if let Some(after) = pass.after {
            pass.after = self.retry(context, progress, after, pass.includes_blocked, summary).await?;
        }
        Ok(page.has_more || pass.after.is_some())
    }

    /// Retries the postponed proofs of one page. Returns the page's last entry if more postponed proofs follow it.
    async fn retry(
        &self,
        context: &WorkerContext,
        progress: &mut PeerProgress,
        after: Seq,
        includes_blocked: bool,
        summary: &mut PollSummary,
    ) -> Result<Option<Seq>, Failure> {
        let bounds =
            [progress.waiting.bounds_after(after), progress.blocked.bounds_after(after).filter(|_| includes_blocked)];
        let bounds = bounds.into_iter().flatten().reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let Some((first, last)) = bounds else { return Ok(None) };
        let Some(mut page) = self.client.page(first - 1, PAGE.min(last - first + 1)).await? else { return Ok(None) };
        let Some(span) = page.span() else { return Ok(None) };
        let is_due = |seq| progress.waiting.contains(seq) || includes_blocked && progress.blocked.contains(seq);
        let still_blocked: Vec<_> =
            span.clone().filter(|seq| progress.blocked.contains(*seq) && !is_due(*seq)).collect();
        page.proofs.retain(|proof| is_due(proof.seq));
        let mut postponed = submit_proofs(context, &self.client, &page.proofs, summary).await?;
        postponed.for_change.extend(still_blocked);
        postponed.for_change.sort_unstable();
        progress.postpone(span.clone(), &postponed);
        Ok(Some(*span.end()).filter(|end| *end < last))
    }
}

impl PeerProgress {
    fn postpone(&mut self, span: RangeInclusive<Seq>, postponed: &Postponed) {
        self.waiting.replace(span.clone(), &postponed.for_time);
        self.blocked.replace(span, &postponed.for_change);
    }
}

impl RetryPass {
    async fn begin_if_due(&mut self, context: &WorkerContext, progress: &PeerProgress) -> Result<(), Failure> {
        let head = context.engine.head().await?;
        let is_sandbox = context.engine.committed().network.sandbox;
        let now = RetryConditions {
            changes: (head.registry_seq, head.network_seq),
            sandbox_time: is_sandbox.then_some(head.now),
        };
        if self.after.is_none() && self.began.is_none_or(|(time, then)| then != now || time.elapsed() >= RETRY) {
            let has_work = [&progress.waiting, &progress.blocked].iter().any(|set| set.bounds_after(0).is_some());
            *self = Self {
                after: has_work.then_some(0),
                includes_blocked: self.began.is_none_or(|(_, then)| then.changes != now.changes),
                began: Some((Instant::now(), now)),
            };
        }
        Ok(())
    }
}

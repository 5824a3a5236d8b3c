//! Taking proofs from another portal's journal.
//!
//! A peer is trusted with nothing: the most that it can do by lying is to keep its own proofs from us, or to name
//! another reporter for them, as anyone who posts a proof can.

mod feed;
mod judge;
mod waiting;

use std::convert::Infallible;
use std::ops::RangeInclusive;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::time::{Instant, sleep};

use self::feed::{Anchor, Feed, PAGE};
use self::judge::{PollSummary, Postponed, judge};
use self::waiting::Waiting;
use super::Target;
use super::remote::Remote;
use super::worker::{Context, Worker};
use crate::rules::Failure;
use crate::types::{Seq, Timestamp};

const POLL: Duration = Duration::from_secs(2);

/// The rest between pages that open no case. It bounds what a peer with an endless journal can cost.
const CATCH_UP: Duration = Duration::from_millis(250);

/// Waiting proofs are tried again this often, and at once when the books change in a way that may let them in.
const RETRY: Duration = Duration::from_secs(30);

pub(super) struct Peer {
    target: Target,
    feed: Feed,
}

/// Every proof up to `last` has had its final answer here, or is in one of the two sets.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Place {
    last: Option<Anchor>,
    /// Proofs that may pass as time goes by.
    waiting: Waiting,
    /// Proofs that failed on keys or marks. They may be forgeries, so they are tried again only after a change.
    #[serde(default)]
    blocked: Waiting,
}

/// A pass over the postponed proofs. It takes a page in turn with the new ones, so neither holds up the other.
#[derive(Default)]
struct Sweep {
    /// How far the pass that is under way has got.
    after: Option<Seq>,
    /// Whether it takes the blocked proofs too.
    follows_change: bool,
    /// When the last pass began, and the circumstances then.
    began: Option<(Instant, Circumstances)>,
}

#[derive(Clone, Copy, PartialEq)]
struct Circumstances {
    /// The entries that last changed the keys, and the settings or marks.
    changes: (Seq, Seq),
    /// A sandbox's time, which jumps.
    sandbox_time: Option<Timestamp>,
}

impl Worker for Peer {
    fn target(&self) -> &Target {
        &self.target
    }

    async fn work(&self, context: &Context) -> Result<(), Failure> {
        context.metrics.expect_attempts(&self.target.label);
        let stored = self.target.place(&mut context.engine.snapshot().await?).await?;
        context.unless_stopping(self.follow(context, stored)).await;
        Ok(())
    }
}

impl Peer {
    pub fn new(target: Target, remote: Remote) -> Self {
        Self { target, feed: Feed(remote) }
    }

    async fn follow(&self, context: &Context, mut stored: Place) -> Infallible {
        let mut place = stored.clone();
        let mut sweep = Sweep::default();
        let mut was_well = true;
        loop {
            let mut summary = PollSummary::default();
            let mut outcome = self.poll(context, &mut place, &mut sweep, &mut summary).await;
            if place != stored {
                match self.target.store_place(&context.engine, &place).await {
                    Ok(()) => stored = place.clone(),
                    Err(failure) => outcome = Err(failure),
                }
            }
            context.metrics.count_attempt(&self.target.label, outcome.is_ok());
            match &outcome {
                Err(failure) if was_well => tracing::warn!(%failure, "cannot poll {}; trying on", self.target),
                Err(failure) => tracing::debug!(%failure, "still cannot poll {}", self.target),
                Ok(_) if !was_well => tracing::info!("{} can be polled again", self.target),
                Ok(_) => {}
            }
            if let Some(first) = summary.refusals.first() {
                tracing::warn!(count = summary.refusals.len(), %first, "{} has proofs that are refused here", self.target);
            }
            was_well = outcome.is_ok();
            if !outcome.is_ok_and(|has_more| has_more && summary.refusals.is_empty()) {
                sleep(POLL).await;
            } else if summary.opened == 0 {
                sleep(CATCH_UP).await;
            }
        }
    }

    /// Takes a page of new entries and a page of waiting ones, and tells whether there are more to take now.
    async fn poll(
        &self,
        context: &Context,
        place: &mut Place,
        sweep: &mut Sweep,
        summary: &mut PollSummary,
    ) -> Result<bool, Failure> {
        sweep.begin_if_due(context, place).await?;
        let Some(page) = self.feed.following(place.last).await? else {
            tracing::warn!("{} has another journal than before; reading it from its start", self.target);
            *place = Place::default();
            return Ok(false);
        };
        if let Some((span, last)) = page.span().zip(page.last) {
            place.postpone(span, &judge(context, &self.feed, &page.offers, summary).await?);
            place.last = Some(last);
        }
        if let Some(after) = sweep.after {
            sweep.after = self.retry(context, place, after, sweep.follows_change, summary).await?;
        }
        Ok(page.has_more || sweep.after.is_some())
    }

    /// Tries the postponed proofs of one page, and gives its end if more wait behind it.
    async fn retry(
        &self,
        context: &Context,
        place: &mut Place,
        after: Seq,
        follows_change: bool,
        summary: &mut PollSummary,
    ) -> Result<Option<Seq>, Failure> {
        let bounds = [place.waiting.bounds_after(after), place.blocked.bounds_after(after).filter(|_| follows_change)];
        let bounds = bounds.into_iter().flatten().reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let Some((first, last)) = bounds else { return Ok(None) };
        let Some(mut page) = self.feed.page(first - 1, PAGE.min(last - first + 1)).await? else { return Ok(None) };
        let Some(span) = page.span() else { return Ok(None) };
        let is_due = |seq| place.waiting.contains(seq) || follows_change && place.blocked.contains(seq);
        let still_blocked: Vec<_> = span.clone().filter(|seq| place.blocked.contains(*seq) && !is_due(*seq)).collect();
        page.offers.retain(|offer| is_due(offer.seq));
        let mut postponed = judge(context, &self.feed, &page.offers, summary).await?;
        postponed.for_change.extend(still_blocked);
        postponed.for_change.sort_unstable();
        place.postpone(span.clone(), &postponed);
        Ok(Some(*span.end()).filter(|end| *end < last))
    }
}

impl Place {
    fn postpone(&mut self, span: RangeInclusive<Seq>, postponed: &Postponed) {
        self.waiting.replace(span.clone(), &postponed.for_time);
        self.blocked.replace(span, &postponed.for_change);
    }
}

impl Sweep {
    async fn begin_if_due(&mut self, context: &Context, place: &Place) -> Result<(), Failure> {
        let head = context.engine.head().await?;
        let is_sandbox = context.engine.committed().network.sandbox;
        let now = Circumstances {
            changes: (head.registry_seq, head.network_seq),
            sandbox_time: is_sandbox.then_some(head.now),
        };
        if self.after.is_none() && self.began.is_none_or(|(time, then)| then != now || time.elapsed() >= RETRY) {
            let has_work = [&place.waiting, &place.blocked].iter().any(|set| set.bounds_after(0).is_some());
            *self = Self {
                after: has_work.then_some(0),
                follows_change: self.began.is_none_or(|(_, then)| then.changes != now.changes),
                began: Some((Instant::now(), now)),
            };
        }
        Ok(())
    }
}

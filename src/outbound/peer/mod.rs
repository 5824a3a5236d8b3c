//! Taking proofs from another portal's journal.
//!
//! A peer is trusted with nothing: the most that it can do by lying is to keep its own proofs from us, or to name
//! another reporter for them, as anyone who posts a proof can.

mod feed;
mod judge;
mod waiting;

use std::convert::Infallible;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::time::{Instant, sleep};

use self::feed::{Anchor, Feed, PAGE};
use self::judge::{Tally, judge};
use self::waiting::Waiting;
use super::Target;
use super::duty::{Context, Duty};
use super::remote::Remote;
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

/// Every proof up to `last` has had its final answer here, or is `waiting`.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Place {
    last: Option<Anchor>,
    waiting: Waiting,
}

/// A pass over the waiting proofs. It takes a page in turn with the new ones, so neither holds up the other.
#[derive(Default)]
struct Sweep {
    /// How far the pass that is under way has got.
    after: Option<Seq>,
    /// When the last pass began, and the circumstances then.
    began: Option<(Instant, Circumstances)>,
}

/// The entries that last changed the keys and the settings, and a sandbox's time, which jumps.
type Circumstances = (Seq, Seq, Option<Timestamp>);

impl Duty for Peer {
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
        let (mut place, mut sweep, mut was_well) = (stored.clone(), Sweep::default(), true);
        loop {
            let mut tally = Tally::default();
            let mut outcome = self.poll(context, &mut place, &mut sweep, &mut tally).await;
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
            if let Some(first) = tally.refusals.first() {
                tracing::warn!(count = tally.refusals.len(), %first, "{} has proofs that are refused here", self.target);
            }
            was_well = outcome.is_ok();
            if !outcome.is_ok_and(|has_more| has_more && tally.refusals.is_empty()) {
                sleep(POLL).await;
            } else if tally.opened == 0 {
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
        tally: &mut Tally,
    ) -> Result<bool, Failure> {
        sweep.begin_if_due(context, &place.waiting).await?;
        let Some(page) = self.feed.following(place.last).await? else {
            tracing::warn!("{} has another journal than before; reading it from its start", self.target);
            *place = Place::default();
            return Ok(false);
        };
        if let Some((span, last)) = page.span().zip(page.last) {
            place.waiting.replace(span, &judge(context, &self.feed, &page.offers, tally).await?);
            place.last = Some(last);
        }
        if let Some(after) = sweep.after {
            sweep.after = self.retry(context, &mut place.waiting, after, tally).await?;
        }
        Ok(page.has_more || sweep.after.is_some())
    }

    /// Tries the waiting proofs of one page, and gives its end if more wait behind it.
    async fn retry(
        &self,
        context: &Context,
        waiting: &mut Waiting,
        after: Seq,
        tally: &mut Tally,
    ) -> Result<Option<Seq>, Failure> {
        let Some((first, last)) = waiting.bounds_after(after) else { return Ok(None) };
        let mut page = self.feed.page(first - 1, PAGE.min(last - first + 1)).await?;
        let Some(span) = page.span() else { return Ok(None) };
        page.offers.retain(|offer| waiting.contains(offer.seq));
        waiting.replace(span.clone(), &judge(context, &self.feed, &page.offers, tally).await?);
        Ok(Some(*span.end()).filter(|end| *end < last))
    }
}

impl Sweep {
    async fn begin_if_due(&mut self, context: &Context, waiting: &Waiting) -> Result<(), Failure> {
        let head = context.engine.head().await?;
        let is_sandbox = context.engine.committed().network.sandbox;
        let now = (head.registry_seq, head.network_seq, is_sandbox.then_some(head.now));
        if self.after.is_none() && self.began.is_none_or(|(time, then)| then != now || time.elapsed() >= RETRY) {
            *self = Self { after: waiting.bounds_after(0).map(|_| 0), began: Some((Instant::now(), now)) };
        }
        Ok(())
    }
}

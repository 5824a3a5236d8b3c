//! Chat notices: a few plain sentences about each incident, unlike a webhook, which gets every event.

mod chain;
mod chat;
mod tracker;
mod wording;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::time::{Instant, sleep};

use self::chain::ChainStateTracker;
pub(crate) use self::chat::Chat;
use self::chat::Notice;
use self::tracker::{Tracker, Update};
use self::wording::NoticeFormatter;
use super::public_url::PublicUrl;
use super::retry::until_delivered;
use crate::display::{Labels, name_with_id};
use crate::engine::Engine;
use crate::rules::Failure;
use crate::rules::records::case::State;
use crate::rules::records::journal::Leaf;
use crate::store::CaseFilter;
use crate::types::{Seq, ValidatorId};
use crate::views::chain::{self as chain_view, ChainState};
use crate::views::incident::{EscrowSummary, IncidentView};
use crate::worker::{Target, Worker, WorkerContext};

const POLL: Duration = Duration::from_secs(1);

/// Cases come in bursts, so the journal is read once it has not grown for this long, or after [`LONGEST_BURST`].
const QUIET: Duration = Duration::from_secs(2);
const LONGEST_BURST: Duration = Duration::from_secs(15);

const PAGE: usize = 256;

/// One poll sends at most this many notices, and then one that counts the rest.
const MAX_NOTICES: usize = 8;

/// A notice names up to this many validators, found among the newest [`SAMPLE`] cases of the incident.
const MAX_NAMES: usize = 3;
const SAMPLE: usize = 64;

pub(super) struct Notifier {
    pub chat: Chat,
    pub portal: PublicUrl,
    pub labels: Arc<Labels>,
}

/// Stored as JSON. A notice is stored in the outbox before it is sent, so a crash loses none and repeats at most one.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct ChatProgress {
    tracker: Tracker,
    /// The bad state of the followed chain that the chat was last told of. None once it has been told of the recovery.
    chain_trouble: Option<ChainState>,
    outbox: VecDeque<Notice>,
}

/// What one poll keeps for the next, in memory only.
#[derive(Default)]
struct PollState {
    /// The incidents as of the tracker's last entry.
    frozen: Option<Vec<IncidentView>>,
    chain: ChainStateTracker,
}

impl Chat {
    /// Stores that a chat which is new to this database is told only of what happens after entry `seq`.
    pub(super) async fn register(&self, engine: &Engine, seq: Seq) -> Result<(), Failure> {
        self.target
            .init_progress(engine, &ChatProgress { tracker: Tracker::after(seq), ..ChatProgress::default() })
            .await
    }

    /// Sends one notice that says it is a test, and does not try again.
    pub async fn send_test(&self, portal: &PublicUrl) -> Result<(), Failure> {
        let text = "This is a test from Slashgate. Incidents, reminders and outcomes will be posted here.".into();
        self.send(&Notice { text, link: portal.join("/ui") }).await.map_err(|undelivered| undelivered.failure)
    }
}

impl Worker for Notifier {
    fn target(&self) -> &Target {
        &self.chat.target
    }

    async fn work(&self, context: &WorkerContext) -> Result<(), Failure> {
        context.metrics.expect_attempts(&self.target().label);
        let progress = self.target().load_progress(&mut context.engine.snapshot().await?).await?;
        tokio::select! {
            outcome = self.send_notices(context, progress) => outcome,
            () = context.grace_period_over() => Ok(()),
        }
    }
}

impl Notifier {
    async fn send_notices(&self, context: &WorkerContext, mut progress: ChatProgress) -> Result<(), Failure> {
        let mut state = PollState::default();
        loop {
            while let Some(notice) = progress.outbox.pop_front() {
                if until_delivered(context, self.target(), "a notice", || self.chat.send(&notice)).await.is_none() {
                    return Ok(());
                }
                self.store(&context.engine, &progress).await;
            }
            let stored = progress.clone();
            match context.unless_stopping(self.poll(&context.engine, &mut progress, &mut state)).await {
                Some(outcome) => outcome?,
                None => return Ok(()),
            }
            if progress != stored {
                self.store(&context.engine, &progress).await;
            }
        }
    }

    /// Retries until the write succeeds. Failing would restart the worker from older progress, and repeat a notice.
    async fn store(&self, engine: &Engine, progress: &ChatProgress) {
        while self.target().store_progress(engine, progress).await.is_err() {
            sleep(POLL).await;
        }
    }

    /// Reads the journal and the chain's state, and puts a notice into the outbox for each update.
    async fn poll(&self, engine: &Engine, progress: &mut ChatProgress, state: &mut PollState) -> Result<(), Failure> {
        sleep(POLL).await;
        let mut head = engine.head().await?;
        let mut updates = Vec::new();
        if state.frozen.is_none() || head.seq != progress.tracker.seq {
            await_quiet(engine, head.seq).await?;
            let mut snapshot = engine.snapshot().await?;
            head = snapshot.head;
            state.frozen = Some(EscrowSummary::load(&mut snapshot, &[]).await?.incidents);
            drop(snapshot);
            read_journal(engine, &mut progress.tracker, head.seq, &mut updates).await?;
        }
        let now = engine.now(&head);
        updates.extend(progress.tracker.review(state.frozen.as_deref().unwrap_or_default(), now));

        let network = engine.committed().network;
        let formatter = NoticeFormatter {
            chain_id: network.chain_id(),
            is_sandbox: network.sandbox,
            labels: &self.labels,
            portal: &self.portal,
            now,
        };
        if network.root.is_some()
            && let Some(chain) = chain_view::chain(&mut engine.snapshot().await?, now).await?
            && let Some(text) = state.chain.review(&chain, &mut progress.chain_trouble, Instant::now())
        {
            progress.outbox.push_back(formatter.notice(text, "/ui/network"));
        }
        for update in updates.iter().take(MAX_NOTICES) {
            let accused = match update {
                Update::Opened(it) | Update::Grown(it) | Update::Reminder(it) => self.accused(engine, it).await?,
                _ => Vec::new(),
            };
            progress.outbox.push_back(formatter.update(update, &accused));
        }
        if updates.len() > MAX_NOTICES {
            progress.outbox.push_back(formatter.overflow(updates.len() - MAX_NOTICES));
        }
        Ok(())
    }

    /// The names of a few of an incident's validators.
    async fn accused(&self, engine: &Engine, incident: &IncidentView) -> Result<Vec<String>, Failure> {
        let filter = CaseFilter {
            state: Some(State::Frozen),
            offence: Some(incident.offence),
            epoch: Some(incident.epoch),
            ..CaseFilter::default()
        };
        let mut snapshot = engine.snapshot().await?;
        let cases = snapshot.cases(&filter, None, SAMPLE).await?;
        let mut ids: Vec<ValidatorId> = cases.into_iter().map(|case| case.validator_id).collect();
        ids.sort();
        ids.dedup();
        let mut names = Vec::new();
        for id in ids.iter().take(MAX_NAMES) {
            let own_name = snapshot.validator(id).await?.and_then(|validator| validator.name);
            let moniker = snapshot.chain_name(id).await?.and_then(|names| names.moniker);
            names.push(name_with_id(id, self.labels.validator(id).or(own_name.as_ref()).or(moniker.as_ref())));
        }
        Ok(names)
    }
}

async fn await_quiet(engine: &Engine, mut seq: Seq) -> Result<(), Failure> {
    let began = Instant::now();
    while began.elapsed() < LONGEST_BURST {
        sleep(QUIET).await;
        if std::mem::replace(&mut seq, engine.head().await?.seq) == seq {
            break;
        }
    }
    Ok(())
}

async fn read_journal(
    engine: &Engine,
    tracker: &mut Tracker,
    until: Seq,
    updates: &mut Vec<Update>,
) -> Result<(), Failure> {
    while tracker.seq < until {
        let limit = PAGE.min((until - tracker.seq).try_into().unwrap_or(PAGE));
        let entries = engine.snapshot().await?.entries(tracker.seq, None, limit).await?;
        if entries.is_empty() {
            return Err(Failure::new(format!("the journal lacks entry {}", tracker.seq + 1)));
        }
        for entry in entries {
            tracker.read(&Leaf::parse(&entry.leaf)?, updates)?;
        }
    }
    Ok(())
}

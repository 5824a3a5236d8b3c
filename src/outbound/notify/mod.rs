//! Notices for people: a few plain sentences in a chat, where a webhook gets every event.

mod chain;
mod chat;
mod tracker;
mod wording;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::time::{Instant, sleep};

use self::chain::ChainWatch;
pub(crate) use self::chat::Chat;
use self::chat::Notice;
use self::tracker::{News, Tracker};
use self::wording::Wording;
use super::retry::until_delivered;
use super::worker::{Context, Worker};
use super::{PublicUrl, Target};
use crate::display::{Labels, name_with_id};
use crate::engine::Engine;
use crate::rules::Failure;
use crate::rules::case::State;
use crate::rules::journal::Leaf;
use crate::store::CaseFilter;
use crate::types::{Seq, ValidatorId};
use crate::views::chain::{self as chain_view, ChainState};
use crate::views::incident::{Escrow, IncidentView};

const POLL: Duration = Duration::from_secs(1);

/// Cases come in bursts. The journal is read once it has been quiet for so long, or after [`LONGEST_BURST`].
const QUIET: Duration = Duration::from_secs(2);
const LONGEST_BURST: Duration = Duration::from_secs(15);

const PAGE: usize = 256;

/// One round sends at most so many notices, and then one that counts the rest.
const MAX_NOTICES: usize = 8;

/// A notice names up to so many validators, found among the newest [`SAMPLE`] cases of the incident.
const MAX_NAMES: usize = 3;
const SAMPLE: usize = 64;

pub(super) struct Notifier {
    pub chat: Chat,
    pub portal: PublicUrl,
    pub labels: Arc<Labels>,
}

/// A notice is stored with the state that led to it before it is sent, so a crash loses none and repeats at most one.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Place {
    tracker: Tracker,
    /// The followed chain's trouble, if the chat has been told of one and not yet of its end.
    chain_trouble: Option<ChainState>,
    outbox: VecDeque<Notice>,
}

/// What one round keeps for the next, in memory only.
#[derive(Default)]
struct Memory {
    /// The incidents as of the tracker's last entry.
    frozen: Option<Vec<IncidentView>>,
    chain: ChainWatch,
}

impl Chat {
    /// Makes it durable that a chat which is new to this database hears of what happens after entry `seq`.
    pub(super) async fn register(&self, engine: &Engine, seq: Seq) -> Result<(), Failure> {
        self.target.start_at(engine, &Place { tracker: Tracker::after(seq), ..Place::default() }).await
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

    async fn work(&self, context: &Context) -> Result<(), Failure> {
        context.metrics.expect_attempts(&self.target().label);
        let place = self.target().place(&mut context.engine.snapshot().await?).await?;
        tokio::select! {
            outcome = self.keep_informed(context, place) => outcome,
            () = context.overdue() => Ok(()),
        }
    }
}

impl Notifier {
    async fn keep_informed(&self, context: &Context, mut place: Place) -> Result<(), Failure> {
        let mut memory = Memory::default();
        loop {
            while let Some(notice) = place.outbox.pop_front() {
                if until_delivered(context, self.target(), "a notice", || self.chat.send(&notice)).await.is_none() {
                    return Ok(());
                }
                self.store(&context.engine, &place).await;
            }
            let stored = place.clone();
            match context.unless_stopping(self.gather(&context.engine, &mut place, &mut memory)).await {
                Some(outcome) => outcome?,
                None => return Ok(()),
            }
            if place != stored {
                self.store(&context.engine, &place).await;
            }
        }
    }

    /// It waits for the database, since going back to the stored place would send a notice again and again.
    async fn store(&self, engine: &Engine, place: &Place) {
        while self.target().store_place(engine, place).await.is_err() {
            sleep(POLL).await;
        }
    }

    /// One round: puts what has become news into the outbox.
    async fn gather(&self, engine: &Engine, place: &mut Place, memory: &mut Memory) -> Result<(), Failure> {
        sleep(POLL).await;
        let mut head = engine.head().await?;
        let mut news = Vec::new();
        if memory.frozen.is_none() || head.seq != place.tracker.seq {
            await_quiet(engine, head.seq).await?;
            let mut snapshot = engine.snapshot().await?;
            head = snapshot.head;
            memory.frozen = Some(Escrow::load(&mut snapshot, &[]).await?.incidents);
            drop(snapshot);
            read_journal(engine, &mut place.tracker, head.seq, &mut news).await?;
        }
        let now = engine.now(&head);
        news.extend(place.tracker.review(memory.frozen.as_deref().unwrap_or_default(), now));

        let network = engine.committed().network;
        let wording = Wording {
            chain_id: network.chain_id(),
            is_sandbox: network.sandbox,
            labels: &self.labels,
            portal: &self.portal,
            now,
        };
        if network.root.is_some()
            && let Some(chain) = chain_view::chain(&mut engine.snapshot().await?, now).await?
            && let Some(text) = memory.chain.review(&chain, &mut place.chain_trouble, Instant::now())
        {
            place.outbox.push_back(wording.notice(text, "/ui/network"));
        }
        for item in news.iter().take(MAX_NOTICES) {
            let accused = match item {
                News::Opened(it) | News::Grown(it) | News::Reminder(it) => self.accused(engine, it).await?,
                _ => Vec::new(),
            };
            place.outbox.push_back(wording.news(item, &accused));
        }
        if news.len() > MAX_NOTICES {
            place.outbox.push_back(wording.surplus(news.len() - MAX_NOTICES));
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

async fn read_journal(engine: &Engine, tracker: &mut Tracker, until: Seq, news: &mut Vec<News>) -> Result<(), Failure> {
    while tracker.seq < until {
        let limit = PAGE.min((until - tracker.seq).try_into().unwrap_or(PAGE));
        let entries = engine.snapshot().await?.entries(tracker.seq, None, limit).await?;
        if entries.is_empty() {
            return Err(Failure::new(format!("the journal lacks entry {}", tracker.seq + 1)));
        }
        for entry in entries {
            tracker.read(&Leaf::parse(&entry.leaf)?, news)?;
        }
    }
    Ok(())
}

//! Auditing a portal from outside: its log must be signed, follow from the rules, and give the answers that it serves.
//!
//! The portal goes on writing meanwhile. Each of its answers names the entry and the time that it reflects, and our
//! copy of the books is brought to that very point before the two are compared.

mod answers;
mod books;
mod compare;
mod first_release;
mod memory;
mod mirror;
mod proofs;
mod remote;
mod sample;

use std::path::PathBuf;

use reqwest::{Client, Url};
use serde::Serialize;
use serde_json::json;
use tokio::runtime::Handle;

use self::answers::{Compared, Sampled};
use self::memory::History;
pub(crate) use self::memory::Memory;
use self::mirror::{Earlier, Mirror};
use self::remote::Remote;
pub(crate) use self::sample::SampleSize;
use super::difference::Difference;
use super::replay::{self, MatchMode, Replay};
use super::{Checkpoint, Finding, Stop, VerifierKey};
use crate::rules::Failure;
use crate::rules::genesis::{Genesis, GenesisEntry};
use crate::rules::ledger::Ledger;
use crate::store::Store;
use crate::types::{Name, Seq, Timestamp};

pub(crate) struct Audit {
    pub client: Client,
    /// With no query.
    pub url: Url,
    /// The file for our copy of the books. If it is as the last audit left it, the replay goes on from there.
    pub books: PathBuf,
    /// The key that the log must have.
    pub key: Option<VerifierKey>,
    /// The genesis that the log must have.
    pub genesis: Option<Genesis>,
    pub memory: Option<Memory>,
    pub clock_tolerance_seconds: u64,
    pub sample: SampleSize,
}

/// What a portal that has passed stands by.
#[derive(Serialize)]
pub(crate) struct Report {
    pub log_key: VerifierKey,
    #[serde(flatten)]
    pub checkpoint: Checkpoint,
    /// The log's size at the last audit, which it was seen to extend.
    pub previous_size: Option<Seq>,
    /// How many entries went through the rules in this run. The others did in an earlier one.
    pub replayed: Seq,
    pub chain_id: Name,
    pub sandbox: bool,
    pub time: Timestamp,
    pub compared: Compared,
    pub sampled: Sampled,
    pub ledger: Ledger,
}

impl Audit {
    /// Blocks, inside a runtime's context. `progress` is told the entries checked, and the entries known of.
    pub fn run(self, progress: &dyn Fn(Seq, Seq)) -> Result<(Report, Memory), Stop> {
        let runtime = Handle::current();
        let store = runtime.block_on(books::open(&self.books, self.memory.as_ref().and_then(|memory| memory.books)))?;
        let outcome = self.run_on(&store, progress);
        runtime.block_on(store.close());
        outcome
    }

    fn run_on(&self, store: &Store, progress: &dyn Fn(Seq, Seq)) -> Result<(Report, Memory), Stop> {
        let runtime = Handle::current();
        let remote = Remote::new(self.client.clone(), &self.url);
        let key = self.log_key(&remote)?;
        let signed = || -> Result<_, Stop> {
            let note = runtime.block_on(remote.get("/log/checkpoint"))?.text;
            Ok((key.open(&note).map_err(Finding::new)?, note))
        };
        let (first, _) = signed()?;
        let mut mirror = self.mirror(&remote, &key, store, progress)?;
        mirror.reach(first)?;
        let (compared, sampled, status) = match mirror.compare_answers(self.sample) {
            // The replay has stopped at an entry that came meanwhile, whose hash is yet to be checked.
            Err(Stop::Failed(failure)) if mirror.replay.is_err() => {
                mirror.reach(signed()?.0)?;
                return Err(failure.into());
            }
            outcome => outcome?,
        };
        let time = runtime.block_on(store.head())?.now;
        // Whatever was replayed on the way must be signed too, or the portal could disown it.
        let (checkpoint, note) = signed()?;
        mirror.reach(checkpoint)?;

        let snapshot = mirror.books_with(checkpoint.size)?;
        let books = (snapshot.head.seq == checkpoint.size).then(|| books::fingerprint(&snapshot));
        let report = Report {
            log_key: key.clone(),
            checkpoint,
            previous_size: mirror.earlier.map(|earlier| earlier.size),
            replayed: mirror.replayed,
            chain_id: status.chain_id,
            sandbox: status.sandbox,
            time,
            compared,
            sampled,
            ledger: status.ledger,
        };
        Ok((report, mirror.history.remember(key, note, time, books)))
    }

    fn mirror<'a>(
        &self,
        remote: &Remote,
        key: &VerifierKey,
        store: &'a Store,
        progress: &'a dyn Fn(Seq, Seq),
    ) -> Result<Mirror<'a>, Stop> {
        let earlier = self.memory.as_ref().map(|memory| key.open(&memory.checkpoint).map(|it| (it, memory)));
        let earlier = earlier.transpose().map_err(|why| Failure::new(format!("the state file is damaged: {why}")))?;
        let genesis_entry = match self.genesis_entry(&first_leaf(remote, store)?) {
            Ok(genesis_entry) => Ok(genesis_entry),
            Err(Stop::Failed(unknown_version)) => Err(unknown_version),
            Err(wrong) => return Err(wrong),
        };
        let is_sandbox = genesis_entry.as_ref().is_ok_and(|genesis_entry| genesis_entry.sandbox);
        Ok(Mirror {
            remote: remote.clone(),
            key: key.clone(),
            store,
            replay: genesis_entry
                .and_then(|genesis_entry| Replay::start(store.write_or_create(&genesis_entry)?, MatchMode::Bytes)),
            replayed: 0,
            history: History::new(earlier),
            earlier: earlier.map(|(checkpoint, memory)| Earlier { size: checkpoint.size, time: memory.time }),
            may_be_first_release: false,
            tolerance_seconds: (!is_sandbox).then_some(self.clock_tolerance_seconds),
            progress,
        })
    }

    fn log_key(&self, remote: &Remote) -> Result<VerifierKey, Stop> {
        let answer = Handle::current().block_on(remote.get("/log/key"))?;
        let served: VerifierKey = answer.text.parse().map_err(|why| answer.unreadable(why))?;
        let remembered = self.memory.as_ref().map(|memory| &memory.key);
        for (expected, source) in [(self.key.as_ref(), "--log-key gives"), (remembered, "the last audit saw")] {
            if let Some(expected) = expected.filter(|expected| **expected != served) {
                return Err(Finding::new(format!("the log's key is {served}, but {source} {expected}")).into());
            }
        }
        Ok(served)
    }

    fn genesis_entry(&self, first_leaf: &str) -> Result<GenesisEntry, Stop> {
        let genesis_entry = replay::genesis_entry(first_leaf)?;
        let difference =
            self.genesis.as_ref().and_then(|it| Difference::between(&json!(it), &json!(genesis_entry.network)));
        match difference {
            Some(it) => Err(Finding { entry: Some(1), ..it.finding("the genesis", "the network file") }.into()),
            None => Ok(genesis_entry),
        }
    }
}

/// From the books that were kept, if there are any: the portal's own is then only hashed.
fn first_leaf(remote: &Remote, store: &Store) -> Result<String, Stop> {
    Handle::current().block_on(async {
        if store.journal_size().await? == 0 {
            return Ok(remote.page(0, 1).await?.concat());
        }
        Ok(store.snapshot().await?.entries(0, None, 1).await?.into_iter().map(|entry| entry.leaf).collect())
    })
}

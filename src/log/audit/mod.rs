//! Auditing a portal from outside: its log must be signed, follow from the rules, and give the answers that it serves.
//!
//! The portal goes on writing meanwhile. Each of its answers names the entry and the time that it reflects, and our
//! copy of the books is brought to that very point before the two are compared.

mod answers;
mod memory;
mod mirror;
mod remote;

use std::path::PathBuf;

use reqwest::{Client, Url};
use serde::Serialize;
use serde_json::json;
use tokio::runtime::Handle;

use self::answers::Compared;
use self::memory::History;
pub(crate) use self::memory::Memory;
use self::mirror::Mirror;
use self::remote::Remote;
use super::difference::Difference;
use super::replay::{self, Likeness, Replay};
use super::{Checkpoint, Finding, Stop, VerifierKey};
use crate::rules::Failure;
use crate::rules::genesis::{Founding, Genesis};
use crate::rules::ledger::Ledger;
use crate::store::Store;
use crate::types::{Name, Seq, Timestamp};

pub(crate) struct Audit {
    pub client: Client,
    /// With no query.
    pub url: Url,
    /// A file that does not exist yet, for our copy of the books. The caller removes it.
    pub scratch: PathBuf,
    /// The key that the log must have.
    pub key: Option<VerifierKey>,
    /// The genesis that the log must have.
    pub genesis: Option<Genesis>,
    pub memory: Option<Memory>,
    pub clock_tolerance_seconds: u64,
}

/// What a portal that has passed stands by.
#[derive(Serialize)]
pub(crate) struct Report {
    pub log_key: VerifierKey,
    #[serde(flatten)]
    pub checkpoint: Checkpoint,
    /// The log's size at the last audit, which it was seen to extend.
    pub previous_size: Option<Seq>,
    pub chain_id: Name,
    pub sandbox: bool,
    pub time: Timestamp,
    pub compared: Compared,
    pub ledger: Ledger,
}

impl Audit {
    /// Blocks, inside a runtime's context. `progress` is told the entries replayed, and the entries known of.
    pub fn run(self, progress: &dyn Fn(Seq, Seq)) -> Result<(Report, Memory), Stop> {
        let runtime = Handle::current();
        let store = runtime.block_on(Store::open_scratch(&self.scratch))?;
        let outcome = self.run_on(&store, progress);
        runtime.block_on(store.close());
        outcome
    }

    fn run_on(&self, store: &Store, progress: &dyn Fn(Seq, Seq)) -> Result<(Report, Memory), Stop> {
        let (remote, runtime) = (Remote::new(self.client.clone(), &self.url), Handle::current());
        let key = self.log_key(&remote)?;
        let signed = || -> Result<_, Stop> {
            let note = runtime.block_on(remote.get("/log/checkpoint"))?.text;
            Ok((key.open(&note).map_err(Finding::new)?, note))
        };
        let earlier = self.memory.as_ref().map(|memory| key.open(&memory.checkpoint).map(|it| (it, memory)));
        let earlier = earlier.transpose().map_err(|why| Failure::new(format!("the state file is damaged: {why}")))?;
        let (first, _) = signed()?;
        let founding = self.founding(&remote)?;
        let mut mirror = Mirror {
            remote: remote.clone(),
            store,
            replay: Some(Replay::start(store.write_or_found(&founding)?, Likeness::Bytes)?),
            history: History::new(earlier),
            earlier: earlier.map(|(checkpoint, memory)| (checkpoint.size, memory.time)),
            tolerance_seconds: (!founding.sandbox).then_some(self.clock_tolerance_seconds),
            progress,
        };
        mirror.reach(first)?;
        let (compared, status) = mirror.compare_answers()?;
        let time = runtime.block_on(store.head())?.now;
        // Whatever was replayed on the way must be signed too, or the portal could disown it.
        let (checkpoint, note) = signed()?;
        mirror.reach(checkpoint)?;

        let memory = mirror.history.remember(key.clone(), note, time);
        let previous_size = earlier.map(|(checkpoint, _)| checkpoint.size);
        let (chain_id, sandbox, ledger) = (status.chain_id, status.sandbox, status.ledger);
        Ok((Report { log_key: key, checkpoint, previous_size, chain_id, sandbox, time, compared, ledger }, memory))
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

    fn founding(&self, remote: &Remote) -> Result<Founding, Stop> {
        let founding = replay::founding(&Handle::current().block_on(remote.page(0, 1))?.concat())?;
        let difference = self.genesis.as_ref().and_then(|it| Difference::between(&json!(it), &json!(founding.network)));
        match difference {
            Some(it) => Err(Finding { entry: Some(1), ..it.finding("the genesis", "the network file") }.into()),
            None => Ok(founding),
        }
    }
}

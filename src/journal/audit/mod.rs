//! Auditing a portal from outside: its journal must be signed, follow from the rules, and give the answers that it
//! serves.
//!
//! The portal goes on writing meanwhile. Each of its answers names the entry and the time that it reflects, and our
//! copy of the books is brought to that very point before the two are compared.

mod answers;
mod auditor;
mod books;
mod client;
mod compare;
mod first_release;
mod proofs;
mod sample;
mod state;

use std::path::PathBuf;

use reqwest::{Client, Url};
use serde::Serialize;
use serde_json::json;
use tokio::runtime::Handle;

use self::answers::{Compared, Sampled};
use self::auditor::{Auditor, PreviousAudit};
use self::client::AuditClient;
pub(crate) use self::sample::SampleSize;
pub(crate) use self::state::AuditState;
use self::state::ServedTree;
use super::checkpoint::{Checkpoint, VerifierKey};
use super::difference::Difference;
use super::finding::{AuditError, Finding};
use super::replay::{self, MatchMode, Replay};
use crate::rules::Failure;
use crate::rules::records::genesis::{Genesis, GenesisEntry};
use crate::rules::records::ledger::Ledger;
use crate::store::Store;
use crate::types::{Name, Seq, Timestamp};

pub(crate) struct Audit {
    pub client: Client,
    /// The portal's URL, with no query.
    pub url: Url,
    /// The file for our copy of the books. If it is as the last audit left it, the replay goes on from there.
    pub books: PathBuf,
    /// The key that the journal must have.
    pub key: Option<VerifierKey>,
    /// The genesis that the journal must have.
    pub genesis: Option<Genesis>,
    /// What the last audit saved, if there was one.
    pub memory: Option<AuditState>,
    pub clock_tolerance_seconds: u64,
    pub sample: SampleSize,
}

/// What a successful audit has verified.
#[derive(Serialize)]
pub(crate) struct Report {
    pub log_key: VerifierKey,
    #[serde(flatten)]
    pub checkpoint: Checkpoint,
    /// The journal's size at the last audit. This audit has verified that those entries are unchanged.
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
    /// This blocks, and must be called on a blocking thread of a Tokio runtime. `progress` gets the number of entries
    /// checked, and the number known so far.
    pub fn run(self, progress: &dyn Fn(Seq, Seq)) -> Result<(Report, AuditState), AuditError> {
        let runtime = Handle::current();
        let store = runtime.block_on(books::open(&self.books, self.memory.as_ref().and_then(|state| state.books)))?;
        let outcome = self.run_on(&store, progress);
        runtime.block_on(store.close());
        outcome
    }

    fn run_on(&self, store: &Store, progress: &dyn Fn(Seq, Seq)) -> Result<(Report, AuditState), AuditError> {
        let runtime = Handle::current();
        let portal = AuditClient::new(self.client.clone(), &self.url);
        let key = self.journal_key(&portal)?;
        let signed = || -> Result<_, AuditError> {
            let note = runtime.block_on(portal.get("/log/checkpoint"))?.text;
            Ok((key.verify_note(&note).map_err(Finding::new)?, note))
        };
        let (first, _) = signed()?;
        let mut auditor = self.auditor(&portal, &key, store, progress)?;
        auditor.verify_checkpoint(first)?;
        let (compared, sampled, status) = match auditor.compare_answers(self.sample) {
            // The replay has stopped at an entry that arrived during the audit. Check the hashes up to it before giving
            // up.
            Err(AuditError::Failed(failure)) if auditor.replay.is_err() => {
                auditor.verify_checkpoint(signed()?.0)?;
                return Err(failure.into());
            }
            outcome => outcome?,
        };
        let time = runtime.block_on(store.head())?.now;
        // Whatever was replayed on the way must be signed too, or the portal could disown it.
        let (checkpoint, note) = signed()?;
        auditor.verify_checkpoint(checkpoint)?;

        let snapshot = auditor.books_with(checkpoint.size)?;
        let books = (snapshot.head.seq == checkpoint.size).then(|| books::fingerprint(&snapshot));
        let report = Report {
            log_key: key.clone(),
            checkpoint,
            previous_size: auditor.previous.map(|previous| previous.size),
            replayed: auditor.replayed,
            chain_id: status.chain_id,
            sandbox: status.sandbox,
            time,
            compared,
            sampled,
            ledger: status.ledger,
        };
        Ok((report, auditor.served.to_state(key, note, time, books)))
    }

    fn auditor<'a>(
        &self,
        portal: &AuditClient,
        key: &VerifierKey,
        store: &'a Store,
        progress: &'a dyn Fn(Seq, Seq),
    ) -> Result<Auditor<'a>, AuditError> {
        let previous = self.memory.as_ref().map(|state| key.verify_note(&state.checkpoint).map(|it| (it, state)));
        let previous = previous.transpose().map_err(|why| Failure::new(format!("the state file is damaged: {why}")))?;
        let genesis_entry = match self.genesis_entry(&first_leaf(portal, store)?) {
            Ok(genesis_entry) => Ok(genesis_entry),
            Err(AuditError::Failed(unknown_version)) => Err(unknown_version),
            Err(wrong) => return Err(wrong),
        };
        let is_sandbox = genesis_entry.as_ref().is_ok_and(|genesis_entry| genesis_entry.sandbox);
        Ok(Auditor {
            portal: portal.clone(),
            key: key.clone(),
            store,
            replay: genesis_entry
                .and_then(|genesis_entry| Replay::start(store.write_or_create(&genesis_entry)?, MatchMode::Bytes)),
            replayed: 0,
            served: ServedTree::new(previous),
            previous: previous.map(|(checkpoint, state)| PreviousAudit { size: checkpoint.size, time: state.time }),
            may_be_first_release: false,
            tolerance_seconds: (!is_sandbox).then_some(self.clock_tolerance_seconds),
            progress,
        })
    }

    fn journal_key(&self, portal: &AuditClient) -> Result<VerifierKey, AuditError> {
        let answer = Handle::current().block_on(portal.get("/log/key"))?;
        let served: VerifierKey = answer.text.parse().map_err(|why| answer.unreadable(why))?;
        let remembered = self.memory.as_ref().map(|state| &state.key);
        for (expected, source) in [(self.key.as_ref(), "--log-key gives"), (remembered, "the last audit saw")] {
            if let Some(expected) = expected.filter(|expected| **expected != served) {
                return Err(Finding::new(format!("the journal's key is {served}, but {source} {expected}")).into());
            }
        }
        Ok(served)
    }

    fn genesis_entry(&self, first_leaf: &str) -> Result<GenesisEntry, AuditError> {
        let genesis_entry = replay::genesis_entry(first_leaf)?;
        let difference =
            self.genesis.as_ref().and_then(|it| Difference::between(&json!(it), &json!(genesis_entry.network)));
        match difference {
            Some(it) => Err(Finding { entry: Some(1), ..it.finding("the genesis", "the network file") }.into()),
            None => Ok(genesis_entry),
        }
    }
}

/// The genesis leaf. It comes from the last audit's books if there are any, and the portal's copy is then only hashed.
fn first_leaf(portal: &AuditClient, store: &Store) -> Result<String, AuditError> {
    Handle::current().block_on(async {
        if store.journal_size().await? == 0 {
            return Ok(portal.page(0, 1).await?.concat());
        }
        Ok(store.snapshot().await?.entries(0, None, 1).await?.into_iter().map(|entry| entry.leaf).collect())
    })
}

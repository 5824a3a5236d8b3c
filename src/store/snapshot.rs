//! The books as of one moment, for reading.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Store;
use super::head::no_genesis;
use super::keys::case_key;
use super::notes::is_portable;
use super::param::{IntoParam, params};
use super::row::Row;
use super::sql::Tx;
use super::storage::SqlStorage;
use super::tree::Frontier;
use crate::rules::books::WorkingSet;
use crate::rules::records::action::ActionRecord;
use crate::rules::records::case::{Case, CaseKey};
use crate::rules::records::committee::Committee;
use crate::rules::records::head::Head;
use crate::rules::records::journal::Entry;
use crate::rules::records::network::Network;
use crate::rules::records::reporter::Reporter;
use crate::rules::records::validator::Validator;
use crate::rules::{Books, Failure};
use crate::types::{Digest, Epoch, Name, Seq, Timestamp, ValidatorId};

/// A page of entries ends with the one that takes it past this size, so that large proofs cannot exhaust memory.
const PAGE_BYTES: u64 = 2 << 20;

/// Holds one of a few connections until it is dropped, so never keep it while waiting for a client.
pub(crate) struct Snapshot {
    pub(super) tx: Tx,
    pub head: Head,
    pub network: Arc<Network>,
    pub tree: Frontier,
}

impl Store {
    pub async fn snapshot(&self) -> Result<Snapshot, Failure> {
        let mut tx = self.0.readers.begin().await?;
        let (head, tree) = tx.head(false).await?.ok_or_else(no_genesis)?;
        let network = self.network(&mut tx, &head).await?;
        Ok(Snapshot { tx, head, network, tree })
    }
}

impl Snapshot {
    pub fn epoch(&self) -> Epoch {
        self.network.epoch_at(self.head.now)
    }

    /// The case with this hash or alias.
    pub async fn case(&mut self, hash: Digest) -> Result<Option<Case>, Failure> {
        let sql = "SELECT data FROM cases WHERE id = (SELECT case_id FROM case_keys WHERE id = ?)";
        Ok(self.tx.records(sql, params![case_key(&CaseKey::Hash(hash))]).await?.pop())
    }

    /// How many frozen cases have their deadline at or before `by`.
    pub async fn count_due(&mut self, by: Timestamp) -> Result<u64, Failure> {
        let rows = self.tx.query("SELECT COUNT(*) FROM cases WHERE due <= ?", params![by]).await?;
        rows.first().map_or(Ok(0), |row| row.count(0))
    }

    pub async fn validator(&mut self, id: &ValidatorId) -> Result<Option<Validator>, Failure> {
        Ok(self.tx.records("SELECT data FROM validators WHERE id = ?", params![id]).await?.pop())
    }

    pub async fn reporter(&mut self, name: &Name) -> Result<Option<Reporter>, Failure> {
        Ok(self.tx.records("SELECT data FROM reporters WHERE id = ?", params![name]).await?.pop())
    }

    pub async fn action(&mut self, id: Digest) -> Result<Option<ActionRecord>, Failure> {
        Ok(self.tx.records("SELECT data FROM actions WHERE id = ?", params![id]).await?.pop())
    }

    pub async fn committee(&mut self, epoch: Epoch) -> Result<Committee, Failure> {
        self.tx.committee(epoch).await
    }

    pub async fn note(&mut self, name: &str) -> Result<Option<String>, Failure> {
        self.tx.note(name).await
    }

    /// The notes that go into an export.
    pub async fn portable_notes(&mut self) -> Result<BTreeMap<String, String>, Failure> {
        let mut notes = BTreeMap::new();
        for row in self.tx.query("SELECT name, data FROM notes", params![]).await? {
            if is_portable(row.text(0)?) {
                notes.insert(row.text(0)?.to_owned(), row.text(1)?.to_owned());
            }
        }
        Ok(notes)
    }

    /// The entries after `after`, oldest first: at most `limit`, and fewer if they are large.
    pub async fn entries(&mut self, after: Seq, of: Option<&ValidatorId>, limit: usize) -> Result<Vec<Entry>, Failure> {
        self.tx.entries(after, of, limit).await
    }

    /// The entries with these numbers, oldest first.
    pub async fn entries_numbered(&mut self, numbers: &[Seq]) -> Result<Vec<Entry>, Failure> {
        let keys = numbers.iter().map(|seq| seq.into_param()).collect();
        let rows = self.tx.query_in("SELECT seq, validator, leaf FROM journal WHERE seq IN", keys).await?;
        let mut entries = rows.iter().map(entry).collect::<Result<Vec<_>, _>>()?;
        entries.sort_by_key(|entry| entry.seq);
        Ok(entries)
    }

    /// Runs rules that only read, on a thread where they may block.
    pub async fn run_rules<T: Send + 'static>(
        &mut self,
        question: impl FnOnce(&mut Books) -> Result<T, Failure> + Send + 'static,
    ) -> Result<T, Failure> {
        let tx = std::mem::replace(&mut self.tx, Tx::Lent);
        let mut storage = SqlStorage::new(tx, self.tree.clone());
        let mut working_set = WorkingSet::new(self.head, self.network.clone());
        let ask = move || (question(&mut Books::new(&mut working_set, &mut storage)), storage.tx);
        let (answer, tx) = tokio::task::spawn_blocking(ask).await.map_err(Failure::new)?;
        self.tx = tx;
        answer
    }
}

fn entry(row: &Row) -> Result<Entry, Failure> {
    let validator_id = if row.is_null(1) { None } else { Some(row.text(1)?.parse().map_err(Failure::new)?) };
    Ok(Entry { seq: row.count(0)?, validator_id, leaf: super::packing::unpack(row.text(2)?)?.into_owned() })
}

impl Tx {
    pub(super) async fn entries(
        &mut self,
        after: Seq,
        of: Option<&ValidatorId>,
        limit: usize,
    ) -> Result<Vec<Entry>, Failure> {
        let filter = if of.is_some() { "validator = ? AND" } else { "" };
        let select = |columns| format!("SELECT {columns} FROM journal WHERE {filter} seq > ? ORDER BY seq LIMIT ?");
        let params =
            |limit: usize| of.map(IntoParam::into_param).into_iter().chain(params![after, limit]).collect::<Vec<_>>();
        let mut count = 0;
        let mut bytes = 0;
        for row in self.query(&select("size"), params(limit)).await? {
            if bytes < PAGE_BYTES {
                count += 1;
                bytes += row.count(0)?;
            }
        }
        self.query(&select("seq, validator, leaf"), params(count)).await?.iter().map(entry).collect()
    }
}

//! The one transaction that may write. Its methods block, so it belongs on a thread of its own, inside a runtime's context.

use std::collections::BTreeMap;
use std::sync::PoisonError;

use tokio::runtime::Handle;

use super::Store;
use super::head::no_genesis;
use super::notes::{CHECKPOINT_NOTE, is_portable};
use super::param::params;
use super::sql::{Tx, Writer};
use super::storage::SqlStorage;
use super::tree::Frontier;
use crate::rules::books::WorkingSet;
use crate::rules::records::genesis::GenesisEntry;
use crate::rules::records::head::Head;
use crate::rules::records::journal::Entry;
use crate::rules::transitions::genesis::open_books;
use crate::rules::{Books, Failure};
use crate::types::Seq;

/// Dropping a session undoes all that it did.
pub(crate) struct Session {
    pub(super) storage: SqlStorage,
    working_set: WorkingSet,
    stored: Option<Head>,
    store: Store,
}

impl Store {
    fn lock_head(&self) -> Result<(SqlStorage, Option<Head>), Failure> {
        let (tx, found) = Handle::current().block_on(async {
            let mut tx = self.0.writer.begin().await?;
            let found = tx.head(true).await?;
            Ok::<_, Failure>((tx, found))
        })?;
        let (head, frontier) = found.unzip();
        Ok((SqlStorage::new(tx, frontier.unwrap_or_default()), head))
    }

    fn resume(&self, mut storage: SqlStorage, head: Head, last: Option<WorkingSet>) -> Result<Session, Failure> {
        let mut working_set = match last.filter(|working_set| working_set.head.seq == head.seq) {
            Some(working_set) => working_set,
            None => WorkingSet::new(head, storage.runtime.block_on(self.network(&mut storage.tx, &head))?),
        };
        working_set.head = head;
        Ok(Session { storage, working_set, stored: Some(head), store: self.clone() })
    }

    /// Waits for the right to write. The `last` session's working set is used again if nobody has written since.
    pub fn write(&self, last: Option<WorkingSet>) -> Result<Session, Failure> {
        let (storage, head) = self.lock_head()?;
        self.resume(storage, head.ok_or_else(no_genesis)?, last)
    }

    /// For an idle writer: copies SQLite's write-ahead log into the file, so that no later commit waits for that.
    pub fn checkpoint_wal(&self) {
        if let Writer::Sqlite(writer) = &self.0.writer {
            writer.checkpoint();
        }
    }

    /// Like [`Self::write`], but an empty database first gets this genesis. [`Session::is_new`] tells if it did.
    pub fn write_or_create(&self, genesis_entry: &GenesisEntry) -> Result<Session, Failure> {
        // Reading a large registry's keys keeps the transaction idle for longer than any later turn does.
        const ALLOW_SLOW_START: &str = "SELECT set_config('idle_in_transaction_session_timeout', '120s', true) \
            WHERE current_setting('idle_in_transaction_session_timeout') <> '0'";
        let (mut storage, head) = self.lock_head()?;
        if matches!(storage.tx, Tx::Postgres(_)) {
            storage.runtime.block_on(storage.tx.query(ALLOW_SLOW_START, params![]))?;
        }
        match head {
            Some(head) => self.resume(storage, head, None),
            None => Ok(Session {
                working_set: open_books(genesis_entry, &mut storage)?,
                storage,
                stored: None,
                store: self.clone(),
            }),
        }
    }
}

impl Session {
    pub fn books(&mut self) -> Books<'_> {
        Books::new(&mut self.working_set, &mut self.storage)
    }

    pub fn head(&self) -> Head {
        self.working_set.head
    }

    /// The head as this session found it.
    pub fn stored_head(&self) -> Option<Head> {
        self.stored
    }

    pub fn is_new(&self) -> bool {
        self.stored.is_none()
    }

    /// The Merkle tree over every entry so far.
    pub fn tree(&mut self) -> Result<&Frontier, Failure> {
        self.books().flush()?;
        Ok(&self.storage.frontier)
    }

    /// The entries after `after`: at most `limit`, and fewer if they are large.
    pub fn entries(&mut self, after: Seq, limit: usize) -> Result<Vec<Entry>, Failure> {
        self.books().flush()?;
        self.storage.runtime.block_on(self.storage.tx.entries(after, None, limit))
    }

    pub fn note(&mut self, name: &str) -> Result<Option<String>, Failure> {
        self.storage.runtime.block_on(self.storage.tx.note(name))
    }

    /// Keeps a value that is no part of the books, such as how far a webhook has got.
    pub fn set_note(&mut self, name: &str, data: String) -> Result<(), Failure> {
        self.storage.runtime.block_on(self.storage.tx.set_note(name, data))
    }

    /// Stores the notes of an export. It skips any that is not portable, so that no file can override what the rules
    /// computed.
    pub fn restore_notes(&mut self, notes: BTreeMap<String, String>) -> Result<(), Failure> {
        notes.into_iter().filter(|(name, _)| is_portable(name)).try_for_each(|(name, data)| self.set_note(&name, data))
    }

    /// Makes everything durable, and gives back the working set for the next session.
    pub fn commit(mut self) -> Result<WorkingSet, Failure> {
        self.books().flush()?;
        let head = self.working_set.head;
        let shared = &self.store.0;
        let SqlStorage { mut tx, frontier, runtime, written } = self.storage;
        runtime.block_on(async {
            if self.stored != Some(head) {
                tx.set_head(&head, &frontier).await?;
            }
            if let Some(stored) = self.stored
                && stored.seq != head.seq
                && let Some(sign) = shared.signer.get()
            {
                tx.set_note(CHECKPOINT_NOTE, sign(head.seq, &frontier)).await?;
            }
            tx.commit().await
        })?;
        shared.recent.lock().unwrap_or_else(PoisonError::into_inner).append(written);
        Ok(self.working_set)
    }
}

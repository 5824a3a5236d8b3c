//! The one transaction that may write. Its methods block, so it belongs on a thread of its own, inside a runtime's context.

use tokio::runtime::Handle;

use super::notes::{CHECKPOINT_NOTE, Signer};
use super::param::params;
use super::sql::{Tx, Writer};
use super::storage::SqlStorage;
use super::tree::Frontier;
use super::{Store, no_genesis};
use crate::rules::books::{Head, WorkingSet};
use crate::rules::genesis::GenesisEntry;
use crate::rules::journal::Entry;
use crate::rules::{Books, Failure};
use crate::types::Seq;

/// Dropping a session undoes all that it did.
pub(crate) struct Session {
    pub(super) storage: SqlStorage,
    working_set: WorkingSet,
    stored: Option<Head>,
    signer: Option<Signer>,
}

impl Store {
    fn lock_head(&self) -> Result<(SqlStorage, Option<Head>), Failure> {
        let runtime = Handle::current();
        let (tx, found) = runtime.block_on(async {
            let mut tx = self.0.writer.begin().await?;
            let found = tx.head(true).await?;
            Ok::<_, Failure>((tx, found))
        })?;
        let (head, frontier) = found.unzip();
        Ok((SqlStorage { tx, frontier: frontier.unwrap_or_default(), runtime }, head))
    }

    fn resume(&self, mut storage: SqlStorage, head: Head, last: Option<WorkingSet>) -> Result<Session, Failure> {
        let mut working_set = match last.filter(|working_set| working_set.head.seq == head.seq) {
            Some(working_set) => working_set,
            None => WorkingSet::new(head, storage.runtime.block_on(self.network(&mut storage.tx, &head))?),
        };
        working_set.head = head;
        Ok(Session { storage, working_set, stored: Some(head), signer: self.0.signer.get().cloned() })
    }

    /// Takes the turn to write. The rows on the `last` session's working set are used again if nobody has written since.
    pub fn write(&self, last: Option<WorkingSet>) -> Result<Session, Failure> {
        let (storage, head) = self.lock_head()?;
        self.resume(storage, head.ok_or_else(no_genesis)?, last)
    }

    /// Does now, between two sessions, what a later commit would otherwise have to wait for.
    pub fn tidy(&self) -> Result<(), Failure> {
        if let Writer::Sqlite(writer) = &self.0.writer {
            writer.checkpoint();
        }
        Ok(())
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
                working_set: genesis_entry.open_books(&mut storage)?,
                storage,
                stored: None,
                signer: None,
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

    /// Makes everything durable, and gives back the working set for the next session.
    pub fn commit(mut self) -> Result<WorkingSet, Failure> {
        self.books().flush()?;
        let SqlStorage { mut tx, frontier, runtime } = self.storage;
        runtime.block_on(async {
            if self.stored != Some(self.working_set.head) {
                let params = params![serde_json::to_string(&self.working_set.head)?, frontier.to_bytes()];
                tx.execute("UPDATE head SET data = ?, frontier = ? WHERE id = 1", params).await?;
            }
            let size = self.working_set.head.seq;
            if let Some(sign) = self.signer.filter(|_| self.stored.is_none_or(|stored| stored.seq != size)) {
                tx.set_note(CHECKPOINT_NOTE, sign(size, &frontier)).await?;
            }
            tx.commit().await
        })?;
        Ok(self.working_set)
    }
}

//! The one transaction that may write. Its methods block, so it belongs on a thread of its own, inside a runtime's context.

use tokio::runtime::Handle;

use super::notes::{CHECKPOINT_NOTE, Signer};
use super::param::params;
use super::shelf::SqlShelf;
use super::sql::{Tx, Writer};
use super::tree::Frontier;
use super::{Store, no_genesis};
use crate::rules::books::{Desk, Head};
use crate::rules::genesis::Founding;
use crate::rules::journal::Entry;
use crate::rules::{Books, Failure};
use crate::types::Seq;

/// Dropping a session undoes all that it did.
pub(crate) struct Session {
    pub(super) shelf: SqlShelf,
    desk: Desk,
    stored: Option<Head>,
    signer: Option<Signer>,
}

impl Store {
    fn lock_head(&self) -> Result<(SqlShelf, Option<Head>), Failure> {
        let runtime = Handle::current();
        let (tx, found) = runtime.block_on(async {
            let mut tx = self.0.writer.begin().await?;
            let found = tx.head(true).await?;
            Ok::<_, Failure>((tx, found))
        })?;
        let (head, frontier) = found.unzip();
        Ok((SqlShelf { tx, frontier: frontier.unwrap_or_default(), runtime }, head))
    }

    fn resume(&self, mut shelf: SqlShelf, head: Head, last: Option<Desk>) -> Result<Session, Failure> {
        let mut desk = match last.filter(|desk| desk.head.seq == head.seq) {
            Some(desk) => desk,
            None => Desk::new(head, shelf.runtime.block_on(self.network(&mut shelf.tx, &head))?),
        };
        desk.head = head;
        Ok(Session { shelf, desk, stored: Some(head), signer: self.0.signer.get().cloned() })
    }

    /// Takes the turn to write. The rows on the `last` session's desk are used again if nobody has written since.
    pub fn write(&self, last: Option<Desk>) -> Result<Session, Failure> {
        let (shelf, head) = self.lock_head()?;
        self.resume(shelf, head.ok_or_else(no_genesis)?, last)
    }

    /// Does now, between two sessions, what a later commit would otherwise have to wait for.
    pub fn tidy(&self) -> Result<(), Failure> {
        if let Writer::Sqlite(writer) = &self.0.writer {
            writer.checkpoint();
        }
        Ok(())
    }

    /// Like [`Self::write`], but an empty database first gets this genesis. [`Session::is_new`] tells if it did.
    pub fn write_or_found(&self, founding: &Founding) -> Result<Session, Failure> {
        // Reading a large registry's keys keeps the transaction idle for longer than any later turn does.
        const ALLOW_SLOW_START: &str = "SELECT set_config('idle_in_transaction_session_timeout', '120s', true) \
            WHERE current_setting('idle_in_transaction_session_timeout') <> '0'";
        let (mut shelf, head) = self.lock_head()?;
        if matches!(shelf.tx, Tx::Postgres(_)) {
            shelf.runtime.block_on(shelf.tx.query(ALLOW_SLOW_START, params![]))?;
        }
        match head {
            Some(head) => self.resume(shelf, head, None),
            None => Ok(Session { desk: founding.open_books(&mut shelf)?, shelf, stored: None, signer: None }),
        }
    }
}

impl Session {
    pub fn books(&mut self) -> Books<'_> {
        Books::new(&mut self.desk, &mut self.shelf)
    }

    pub fn head(&self) -> Head {
        self.desk.head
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
        Ok(&self.shelf.frontier)
    }

    /// The entries after `after`: at most `limit`, and fewer if they are large.
    pub fn entries(&mut self, after: Seq, limit: usize) -> Result<Vec<Entry>, Failure> {
        self.books().flush()?;
        self.shelf.runtime.block_on(self.shelf.tx.entries(after, None, limit))
    }

    pub fn note(&mut self, name: &str) -> Result<Option<String>, Failure> {
        self.shelf.runtime.block_on(self.shelf.tx.note(name))
    }

    /// Keeps a value that is no part of the books, such as how far a webhook has got.
    pub fn set_note(&mut self, name: &str, data: String) -> Result<(), Failure> {
        self.shelf.runtime.block_on(self.shelf.tx.set_note(name, data))
    }

    /// Makes everything durable, and gives back the desk for the next session.
    pub fn commit(mut self) -> Result<Desk, Failure> {
        self.books().flush()?;
        let SqlShelf { mut tx, frontier, runtime } = self.shelf;
        runtime.block_on(async {
            if self.stored != Some(self.desk.head) {
                let params = params![serde_json::to_string(&self.desk.head)?, frontier.to_bytes()];
                tx.execute("UPDATE head SET data = ?, frontier = ? WHERE id = 1", params).await?;
            }
            let size = self.desk.head.seq;
            if let Some(sign) = self.signer.filter(|_| self.stored.is_none_or(|stored| stored.seq != size)) {
                tx.set_note(CHECKPOINT_NOTE, sign(size, &frontier)).await?;
            }
            tx.commit().await
        })?;
        Ok(self.desk)
    }
}

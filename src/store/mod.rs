//! All SQL. The database is the state: one body of statements serves SQLite and PostgreSQL.
//!
//! A [`Session`] is the one transaction that may write; a [`Snapshot`] reads the books as of one moment.

pub(crate) mod chain;
mod connect;
mod deadline;
pub(crate) mod incidents;
mod keys;
pub(crate) mod lease;
mod lists;
mod migrate;
mod notes;
pub(crate) mod overview;
mod packing;
mod param;
mod pool;
mod postgres;
mod proofs;
mod row;
mod session;
mod snapshot;
mod sql;
mod sqlite;
mod storage;
pub(crate) mod tree;
mod url;
mod validators;
mod votes;
mod writes;

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

pub(crate) use self::connect::Access;
use self::deadline::CallTimer;
pub(crate) use self::lists::CaseFilter;
pub(crate) use self::notes::CHECKPOINT_NOTE;
use self::notes::Signer;
use self::param::params;
pub(crate) use self::session::Session;
pub(crate) use self::snapshot::Snapshot;
use self::sql::{Readers, Tx, Writer};
use self::tree::Frontier;
pub(crate) use self::url::DatabaseUrl;
pub(crate) use self::votes::{
    PackedVotes, SignerKey, SignerVotes, StepKey, StoredVote, VoteEntry, VoteGroup, VoteTable,
};
use crate::rules::Failure;
use crate::rules::books::Head;
use crate::rules::network::Network;
use crate::types::Seq;

/// An open database.
#[derive(Clone)]
pub(crate) struct Store(Arc<Shared>);

struct Shared {
    readers: Readers,
    writer: Writer,
    /// Times the writer's calls.
    timer: CallTimer,
    signer: OnceLock<Signer>,
    /// The network's settings as last read, with the entry that made them so.
    network: Mutex<Option<(Seq, Arc<Network>)>>,
    /// On SQLite, the locked file that keeps a second writing process out.
    lock: Option<std::fs::File>,
}

impl Shared {
    fn new(readers: Readers, writer: Writer, timer: CallTimer, lock: Option<std::fs::File>) -> Self {
        Self { readers, writer, timer, signer: OnceLock::new(), network: Mutex::default(), lock }
    }
}

impl Store {
    /// Whether other processes may write to it too.
    pub fn is_shared(&self) -> bool {
        matches!(self.0.writer, Writer::Postgres(_))
    }

    /// Whether the writer has been waiting for one database call for seconds.
    pub fn is_stalled(&self) -> bool {
        self.0.timer.is_stalled()
    }

    /// Waits for an answer from the writer. If the writer is stalled, gives None within 20 s.
    pub async fn unless_stalled<T>(&self, answer: impl Future<Output = T>) -> Option<T> {
        self.0.timer.unless_stalled(answer).await
    }

    /// The head as last committed.
    pub async fn head(&self) -> Result<Head, Failure> {
        self.head_connection().await?.head().await
    }

    pub async fn head_connection(&self) -> Result<HeadConnection, Failure> {
        self.0.readers.autocommit().await.map(HeadConnection)
    }

    /// How many entries the journal has: none before the genesis is written.
    pub async fn journal_size(&self) -> Result<Seq, Failure> {
        let mut tx = self.0.readers.autocommit().await?;
        let rows = tx.query("SELECT COALESCE(MAX(seq), 0) FROM journal", params![]).await?;
        rows.first().map_or(Ok(0), |row| row.count(0))
    }

    pub async fn close(&self) {
        self.0.readers.close().await;
        self.0.writer.close().await;
        if let Some(lock) = &self.0.lock {
            let _ = lock.unlock();
        }
    }

    async fn network(&self, tx: &mut Tx, head: &Head) -> Result<Arc<Network>, Failure> {
        let cached = self.0.network.lock().unwrap_or_else(PoisonError::into_inner).clone();
        if let Some((_, network)) = cached.filter(|(seq, _)| *seq == head.network_seq) {
            return Ok(network);
        }
        let network: Arc<Network> = serde_json::from_str(&tx.note(NETWORK_NOTE).await?.ok_or_else(no_genesis)?)?;
        *self.0.network.lock().unwrap_or_else(PoisonError::into_inner) = Some((head.network_seq, network.clone()));
        Ok(network)
    }
}

/// Holds one of a few connections to read the head again and again: taking one costs a round trip.
pub(crate) struct HeadConnection(Tx);

impl HeadConnection {
    pub async fn head(&mut self) -> Result<Head, Failure> {
        self.0.query("SELECT data FROM head WHERE id = 1", params![]).await?.first().ok_or_else(no_genesis)?.json(0)
    }
}

const NETWORK_NOTE: &str = "network";

/// Joins a table whose key is an entry's number to the entries of one validator, which is the first parameter.
fn of_validator(table: &str, key: &str) -> String {
    // To SQLite, a cross join fixes which table is read first.
    format!("journal CROSS JOIN {table} WHERE journal.validator = ? AND {table}.{key} = journal.seq")
}

fn no_genesis() -> Failure {
    Failure::new("the database is empty: no portal has been started on it")
}

impl Tx {
    /// None before the genesis is written. With `lock`, waits until no other replica writes.
    async fn head(&mut self, lock: bool) -> Result<Option<(Head, Frontier)>, Failure> {
        let sql = match self {
            Self::Postgres(_) if lock => "SELECT data, frontier FROM head WHERE id = 1 FOR UPDATE",
            _ => "SELECT data, frontier FROM head WHERE id = 1",
        };
        match self.query(sql, params![]).await?.first() {
            Some(row) if !row.is_null(0) => Ok(Some((row.json(0)?, Frontier::from_bytes(row.blob(1)?)))),
            _ => Ok(None),
        }
    }

    async fn note(&mut self, name: &str) -> Result<Option<String>, Failure> {
        let rows = self.query("SELECT data FROM notes WHERE name = ?", params![name]).await?;
        rows.first().map(|row| Ok(row.text(0)?.to_owned())).transpose()
    }

    async fn set_note(&mut self, name: &str, data: String) -> Result<(), Failure> {
        let sql = "INSERT INTO notes (name, data) VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET data = excluded.data";
        self.execute(sql, params![name, data]).await.map(drop)
    }
}

//! An open database, with what its sessions and snapshots share.

use std::fs::File;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::deadline::CallTimer;
use super::head::no_genesis;
use super::notes::NETWORK_NOTE;
use super::param::params;
use super::recent::RecentEntries;
use super::sql::{Readers, Tx, Writer};
use super::tree::Frontier;
use crate::rules::Failure;
use crate::rules::records::head::Head;
use crate::rules::records::network::Network;
use crate::types::{Seq, ValidatorId};

/// An open database. Clones share it.
#[derive(Clone)]
pub(crate) struct Store(pub(super) Arc<Shared>);

/// Signs the tree of a journal of this size.
pub(super) type CheckpointSigner = Arc<dyn Fn(Seq, &Frontier) -> String + Send + Sync>;

pub(super) struct Shared {
    pub readers: Readers,
    pub writer: Writer,
    pub signer: OnceLock<CheckpointSigner>,
    pub recent: Mutex<RecentEntries>,
    /// Times the writer's calls.
    timer: CallTimer,
    /// The network's settings as last read, with the number of the entry that last changed them.
    network: Mutex<Option<(Seq, Arc<Network>)>>,
    /// On SQLite, the locked file that keeps a second writing process out.
    lock: Option<File>,
}

impl Shared {
    pub fn new(readers: Readers, writer: Writer, timer: CallTimer, lock: Option<File>) -> Self {
        Self {
            readers,
            writer,
            signer: OnceLock::new(),
            recent: Mutex::default(),
            timer,
            network: Mutex::default(),
            lock,
        }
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

    /// The validator that each entry after `after` and up to `through` names, without a query. None unless this process
    /// has lately written all of those entries.
    pub fn recently_named(&self, after: Seq, through: Seq) -> Option<Vec<Option<ValidatorId>>> {
        self.0.recent.lock().unwrap_or_else(PoisonError::into_inner).named(after, through)
    }

    /// From now on, a commit that adds entries also stores their checkpoint, as `sign` writes it.
    pub fn sign_commits(&self, sign: impl Fn(Seq, &Frontier) -> String + Send + Sync + 'static) {
        self.0.signer.get_or_init(|| Arc::new(sign));
    }

    pub async fn close(&self) {
        self.0.readers.close().await;
        self.0.writer.close().await;
        if let Some(lock) = &self.0.lock {
            let _ = lock.unlock();
        }
    }

    pub(super) async fn network(&self, tx: &mut Tx, head: &Head) -> Result<Arc<Network>, Failure> {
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

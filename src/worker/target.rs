//! The names of a worker, and its progress in the database.

use std::fmt;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::engine::Engine;
use crate::rules::Failure;
use crate::rules::records::journal::Leaf;
use crate::store::Snapshot;
use crate::types::{Digest, Seq, Timestamp};

/// What a worker serves, such as one webhook. Its URL may hold a secret, so neither field shows any of it.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    /// For logs and metrics: `webhook-2` is the second that the operator named.
    pub label: Arc<str>,
    /// The key of its stored progress and of its lease. It does not depend on the order of the flags.
    pub key: String,
}

/// The journal entries that a webhook or the callback has not yet accepted.
pub(crate) struct Lag {
    pub events: u64,
    /// The age of the oldest.
    pub seconds: u64,
}

impl Target {
    pub fn at_url(kind: &str, number: usize, url: &str) -> Self {
        Self { label: format!("{kind}-{number}").into(), key: format!("{kind}/{}", Digest::of(url)) }
    }

    pub fn callback() -> Self {
        Self { label: "callback".into(), key: "callback".into() }
    }

    pub async fn load_progress<T: DeserializeOwned + Default>(&self, snapshot: &mut Snapshot) -> Result<T, Failure> {
        let note = snapshot.note(&self.key).await?;
        Ok(note.map(|note| serde_json::from_str(&note)).transpose()?.unwrap_or_default())
    }

    pub async fn store_progress(&self, engine: &Engine, progress: &impl Serialize) -> Result<(), Failure> {
        let key = self.key.clone();
        let note = serde_json::to_string(progress)?;
        engine.with_session(move |session| Ok(session.set_note(&key, note)?)).await.map_err(Failure::new)
    }

    /// Stores where the target starts, unless it has stored progress already.
    pub async fn init_progress(&self, engine: &Engine, progress: &impl Serialize) -> Result<(), Failure> {
        let key = self.key.clone();
        let note = serde_json::to_string(progress)?;
        let stored = engine.with_session(move |session| match session.note(&key)? {
            Some(_) => Ok(()),
            None => Ok(session.set_note(&key, note)?),
        });
        stored.await.map_err(|refusal| Failure::new(format!("cannot store where {self} starts: {}", refusal.detail)))
    }

    /// Computed from the stored progress, so every replica can report it, even when none is sending.
    pub async fn lag(&self, snapshot: &mut Snapshot, now: Timestamp) -> Result<Lag, Failure> {
        let delivered: Seq = self.load_progress(snapshot).await?;
        let seconds = match snapshot.entries(delivered, None, 1).await?.first() {
            Some(oldest) => now.millis_since(Leaf::parse(&oldest.leaf)?.time) / 1000,
            None => 0,
        };
        Ok(Lag { events: snapshot.head.seq.saturating_sub(delivered), seconds })
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.label)
    }
}

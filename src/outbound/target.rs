//! How a webhook, a chat, a peer or the callback is named, and where its place is stored.

use std::fmt;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::engine::Engine;
use crate::rules::Failure;
use crate::rules::journal::Leaf;
use crate::store::Snapshot;
use crate::types::{Digest, Seq, Timestamp};

/// A URL may hold a secret, so neither name shows any of it.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    /// For logs and metrics: `webhook-2` is the second that the operator named.
    pub label: Arc<str>,
    /// The name of its note and its lease, whatever the order of the flags.
    pub key: String,
}

/// What a receiver has yet to take.
pub(crate) struct Lag {
    pub events: u64,
    /// The age of the oldest.
    pub seconds: u64,
}

impl Target {
    pub(super) fn at_url(kind: &str, number: usize, url: &str) -> Self {
        Self { label: format!("{kind}-{number}").into(), key: format!("{kind}/{}", Digest::of(url)) }
    }

    pub(super) fn callback() -> Self {
        Self { label: "callback".into(), key: "callback".into() }
    }

    pub(super) async fn place<T: DeserializeOwned + Default>(&self, snapshot: &mut Snapshot) -> Result<T, Failure> {
        let note = snapshot.note(&self.key).await?;
        Ok(note.map(|note| serde_json::from_str(&note)).transpose()?.unwrap_or_default())
    }

    pub(super) async fn store_place(&self, engine: &Engine, place: &impl Serialize) -> Result<(), Failure> {
        let key = self.key.clone();
        let note = serde_json::to_string(place)?;
        engine.with_session(move |session| Ok(session.set_note(&key, note)?)).await.map_err(Failure::new)
    }

    /// Stores a first place, unless there is one already.
    pub(super) async fn start_at(&self, engine: &Engine, place: &impl Serialize) -> Result<(), Failure> {
        let key = self.key.clone();
        let note = serde_json::to_string(place)?;
        let stored = engine.with_session(move |session| match session.note(&key)? {
            Some(_) => Ok(()),
            None => Ok(session.set_note(&key, note)?),
        });
        stored.await.map_err(|refusal| Failure::new(format!("cannot store where {self} starts: {}", refusal.detail)))
    }

    /// It goes by the stored place, so every replica reports it, also when none is sending.
    pub async fn lag(&self, snapshot: &mut Snapshot, now: Timestamp) -> Result<Lag, Failure> {
        let place: Seq = self.place(snapshot).await?;
        let seconds = match snapshot.entries(place, None, 1).await?.first() {
            Some(oldest) => now.millis_since(Leaf::parse(&oldest.leaf)?.time) / 1000,
            None => 0,
        };
        Ok(Lag { events: snapshot.head.seq.saturating_sub(place), seconds })
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.label)
    }
}

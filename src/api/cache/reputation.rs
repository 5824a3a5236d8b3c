//! Serialised reputation responses, each cached until a journal entry names its validator.
//!
//! The cache learns of changes from the journal itself, so it also sees other replicas' writes.

use std::collections::HashMap;
use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};
use std::time::Duration;

use axum::body::Bytes;
use axum::http::HeaderValue;
use tokio::sync::Mutex;

use crate::engine::Engine;
use crate::rules::Failure;
use crate::rules::records::head::Head;
use crate::types::{Epoch, Seq, ValidatorId};

const MAX_BYTES: usize = 24 << 20;

/// A cache that is more entries behind the journal than this is emptied instead of updated.
const MAX_ENTRIES_BEHIND: Seq = 4096;

/// If catching up takes longer, the request reads its answer from the books.
const CATCH_UP_TIME: Duration = Duration::from_secs(1);

const SWEEP_EVERY: Duration = Duration::from_millis(250);

#[derive(Clone)]
pub(crate) struct CachedReputation {
    pub etag: HeaderValue,
    pub json: Bytes,
    /// The last journal entry when the response was read.
    pub seq: Seq,
    /// The epoch when it was read. A ban expires at the end of an epoch, and no journal entry marks that.
    pub epoch: Epoch,
}

#[derive(Default)]
pub(crate) struct ReputationCache {
    contents: RwLock<Option<CacheContents>>,
    /// Held by the one request that reads the new entries. The others wait for it.
    catching_up: Mutex<()>,
}

struct CacheContents {
    /// Every cached response is valid as of this head.
    head: Head,
    bytes: usize,
    by_validator: HashMap<ValidatorId, CachedReputation>,
}

impl CacheContents {
    /// Moves on to `head`. `named` has the validator of each entry since the old head, or None if it names none.
    fn advance(&mut self, head: Head, named: &[Option<ValidatorId>]) {
        self.head = head;
        for id in named {
            match id {
                Some(id) => self.bytes -= self.by_validator.remove(id).map_or(0, |answer| answer.json.len()),
                // A pause or an outage can reorder anybody's cases, and so change a score.
                None => *self = Self { head, bytes: 0, by_validator: HashMap::new() },
            }
        }
    }
}

impl ReputationCache {
    fn read(&self) -> RwLockReadGuard<'_, Option<CacheContents>> {
        self.contents.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, Option<CacheContents>> {
        self.contents.write().unwrap_or_else(PoisonError::into_inner)
    }

    /// The cached response and the head as of which it is valid, which is `head` or a later one.
    pub async fn get(&self, engine: &Engine, id: &ValidatorId, head: Head) -> Option<(Head, CachedReputation)> {
        let is_behind = self.read().as_ref().filter(|it| it.by_validator.contains_key(id))?.head.seq < head.seq;
        if is_behind && !self.catch_up_from_memory(engine, head) {
            tokio::time::timeout(CATCH_UP_TIME, self.catch_up(engine, head.seq)).await.ok()?.ok()?;
        }
        let contents = self.read();
        let contents = contents.as_ref().filter(|contents| contents.head.seq >= head.seq)?;
        let head = if contents.head.seq > head.seq { contents.head } else { head };
        let answer = contents.by_validator.get(id)?;
        (answer.seq <= head.seq && answer.epoch == engine.epoch_at(head.now)).then(|| (head, answer.clone()))
    }

    /// Catches up without a query, if this process wrote the entries in between. Returns whether it could.
    fn catch_up_from_memory(&self, engine: &Engine, head: Head) -> bool {
        let mut contents = self.write();
        let Some(contents) = contents.as_mut().filter(|contents| contents.head.seq < head.seq) else { return true };
        let named = engine.store().recently_named(contents.head.seq, head.seq);
        named.map(|named| contents.advance(head, &named)).is_some()
    }

    async fn catch_up(&self, engine: &Engine, wanted: Seq) -> Result<(), Failure> {
        let _lock = self.catching_up.lock().await;
        let Some(from) = self.read().as_ref().map(|contents| contents.head.seq).filter(|seq| *seq < wanted) else {
            return Ok(());
        };
        let mut snapshot = engine.snapshot().await?;
        let is_far_behind = snapshot.head.seq > from + MAX_ENTRIES_BEHIND;
        let named = if is_far_behind { vec![None] } else { snapshot.named_after(from).await? };
        if let Some(contents) = self.write().as_mut().filter(|contents| contents.head.seq == from) {
            contents.advance(snapshot.head, &named);
        }
        Ok(())
    }

    /// Caches a response that was read at `head`.
    pub fn put(&self, id: ValidatorId, head: Head, answer: CachedReputation) {
        let mut contents = self.write();
        let contents = contents.get_or_insert_with(|| CacheContents { head, bytes: 0, by_validator: HashMap::new() });
        // An older answer may be outdated by an entry that the cache has passed.
        if head.seq >= contents.head.seq && contents.bytes < MAX_BYTES {
            contents.bytes += answer.json.len();
            contents.bytes -= contents.by_validator.insert(id, answer).map_or(0, |old| old.json.len());
        }
    }

    /// Empties the cache whenever it has fallen behind the journal and no reader has updated it. It runs for ever.
    pub async fn sweep(&self, engine: &Engine) {
        loop {
            let seq = engine.committed().head.seq;
            tokio::time::sleep(SWEEP_EVERY).await;
            self.write().take_if(|contents| contents.head.seq < seq);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::types::Timestamp;

    #[test]
    fn an_entry_drops_only_the_answer_of_the_validator_that_it_names() {
        let head = |seq| Head { seq, ..Head::at(Timestamp::from_millis(0)) };
        let id = |name: &str| name.parse::<ValidatorId>().unwrap();
        let answer =
            |seq| CachedReputation { etag: HeaderValue::from(seq), json: Bytes::from_static(b"{}"), seq, epoch: 0 };
        let cache = ReputationCache::default();
        let advance = |seq, named: &[Option<ValidatorId>]| {
            let mut contents = cache.write();
            let contents = contents.as_mut().unwrap();
            contents.advance(head(seq), named);
            (Vec::from_iter(contents.by_validator.keys().cloned()), contents.bytes)
        };
        cache.put(id("v0"), head(5), answer(5));
        cache.put(id("v1"), head(5), answer(5));
        assert_eq!(advance(7, &[Some(id("v1")), Some(id("v2"))]), (vec![id("v0")], 2));
        cache.put(id("v1"), head(5), answer(5));
        assert_eq!(advance(7, &[]), (vec![id("v0")], 2), "an answer from before the change came too late");
        assert_eq!(advance(8, &[None]), (vec![], 0));
    }
}

//! Reputation answers, kept ready until a journal entry names their validator.
//!
//! The cache learns of changes from the journal itself, so those of other replicas count too.

use std::collections::HashMap;
use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};
use std::time::Duration;

use axum::body::Bytes;
use axum::http::HeaderValue;
use tokio::sync::Mutex;

use crate::engine::Engine;
use crate::rules::Failure;
use crate::rules::books::Head;
use crate::types::{Epoch, Seq, ValidatorId};

const MAX_BYTES: usize = 24 << 20;

/// Further behind the journal than this, the cache is emptied.
const MAX_ENTRIES_BEHIND: Seq = 4096;

/// If catching up takes longer, the request reads its answer from the books.
const CATCH_UP_TIME: Duration = Duration::from_secs(1);

const SWEEP_EVERY: Duration = Duration::from_millis(250);

#[derive(Clone)]
pub(super) struct Answer {
    pub etag: HeaderValue,
    pub json: Bytes,
    /// The last entry when it was read.
    pub seq: Seq,
    /// The epoch then. A ban ends with an epoch, and with no entry.
    pub epoch: Epoch,
}

#[derive(Default)]
pub(super) struct ReputationCache {
    answers: RwLock<Option<Answers>>,
    /// One request catches up for all that wait.
    catching_up: Mutex<()>,
}

struct Answers {
    /// No entry up to this head has outdated any of them.
    head: Head,
    bytes: usize,
    by_validator: HashMap<ValidatorId, Answer>,
}

impl Answers {
    /// Moves on to `head`, given whom each entry up to it names.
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
    fn read(&self) -> RwLockReadGuard<'_, Option<Answers>> {
        self.answers.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, Option<Answers>> {
        self.answers.write().unwrap_or_else(PoisonError::into_inner)
    }

    /// An answer with the head that it holds for, which is `head` or a later one.
    pub async fn get(&self, engine: &Engine, id: &ValidatorId, head: Head) -> Option<(Head, Answer)> {
        let is_behind = self.read().as_ref().filter(|it| it.by_validator.contains_key(id))?.head.seq < head.seq;
        if is_behind {
            tokio::time::timeout(CATCH_UP_TIME, self.catch_up(engine, head.seq)).await.ok()?.ok()?;
        }
        let answers = self.read();
        let answers = answers.as_ref().filter(|answers| answers.head.seq >= head.seq)?;
        let head = if answers.head.seq > head.seq { answers.head } else { head };
        let answer = answers.by_validator.get(id)?;
        (answer.seq <= head.seq && answer.epoch == engine.epoch_at(head.now)).then(|| (head, answer.clone()))
    }

    async fn catch_up(&self, engine: &Engine, wanted: Seq) -> Result<(), Failure> {
        let _turn = self.catching_up.lock().await;
        let Some(from) = self.read().as_ref().map(|answers| answers.head.seq).filter(|seq| *seq < wanted) else {
            return Ok(());
        };
        let mut snapshot = engine.snapshot().await?;
        let is_far_behind = snapshot.head.seq > from + MAX_ENTRIES_BEHIND;
        let named = if is_far_behind { vec![None] } else { snapshot.named_after(from).await? };
        if let Some(answers) = self.write().as_mut().filter(|answers| answers.head.seq == from) {
            answers.advance(snapshot.head, &named);
        }
        Ok(())
    }

    /// Keeps an answer that was read at `head`.
    pub fn put(&self, id: ValidatorId, head: Head, answer: Answer) {
        let mut answers = self.write();
        let answers = answers.get_or_insert_with(|| Answers { head, bytes: 0, by_validator: HashMap::new() });
        // An older answer may be outdated by an entry that the cache has passed.
        if head.seq >= answers.head.seq && answers.bytes < MAX_BYTES {
            answers.bytes += answer.json.len();
            answers.bytes -= answers.by_validator.insert(id, answer).map_or(0, |old| old.json.len());
        }
    }

    /// Frees the answers while the books change and nobody reads. It never ends.
    pub async fn sweep(&self, engine: &Engine) {
        loop {
            let seq = engine.committed().head.seq;
            tokio::time::sleep(SWEEP_EVERY).await;
            self.write().take_if(|answers| answers.head.seq < seq);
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
        let answer = |seq| Answer { etag: HeaderValue::from(seq), json: Bytes::from_static(b"{}"), seq, epoch: 0 };
        let cache = ReputationCache::default();
        let advance = |seq, named: &[Option<ValidatorId>]| {
            let mut answers = cache.write();
            let answers = answers.as_mut().unwrap();
            answers.advance(head(seq), named);
            (Vec::from_iter(answers.by_validator.keys().cloned()), answers.bytes)
        };
        cache.put(id("v0"), head(5), answer(5));
        cache.put(id("v1"), head(5), answer(5));
        assert_eq!(advance(7, &[Some(id("v1")), Some(id("v2"))]), (vec![id("v0")], 2));
        cache.put(id("v1"), head(5), answer(5));
        assert_eq!(advance(7, &[]), (vec![id("v0")], 2), "an answer from before the change came too late");
        assert_eq!(advance(8, &[None]), (vec![], 0));
    }
}

//! The handle through which the rest of the portal reads the books and sends the writer work.

use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, oneshot};

use super::WriteContext;
use super::job::{self, Job, Work};
use super::shared::{Committed, PUBLIC_CAPACITY, RESERVED_CAPACITY, Shared, acquire, not_stored};
use crate::rules::records::action::{ActionRecord, SignedAction};
use crate::rules::records::head::Head;
use crate::rules::refusal::split_refusal;
use crate::rules::transitions::time;
use crate::rules::{Error, Failure, Refusal, actions};
use crate::store::{Session, Snapshot, Store};
use crate::types::{Digest, Epoch, Seq, Timestamp};

/// How often to look for what other replicas have written.
const REPLICA_POLL: Duration = Duration::from_millis(200);

/// A handle on the running portal. Clones share it.
#[derive(Clone)]
pub(crate) struct Engine {
    pub(super) shared: Arc<Shared>,
    pub(super) jobs: mpsc::Sender<Job>,
}

impl Engine {
    pub fn store(&self) -> &Store {
        &self.shared.store
    }

    pub async fn snapshot(&self) -> Result<Snapshot, Failure> {
        self.shared.store.snapshot().await
    }

    /// Another replica may have written since. For an answer that must not be stale, use [`Self::head`].
    pub fn committed(&self) -> Committed {
        self.shared.committed.borrow().clone()
    }

    /// A head that is no older than any write acknowledged before this call, by any replica.
    pub async fn head(&self) -> Result<Head, Failure> {
        if self.shared.store.is_shared() {
            return self.shared.heads.read(&self.shared.store).await;
        }
        Ok(self.shared.committed.borrow().head)
    }

    /// The portal's time, given a head: between writes, a real clock runs ahead of it.
    pub fn now(&self, head: &Head) -> Timestamp {
        self.shared.clock.now().map_or(head.now, |now| now.max(head.now))
    }

    /// How far the system clock is ahead of the portal's time.
    pub fn clock_offset_seconds(&self) -> i64 {
        self.shared.clock.offset_seconds()
    }

    pub fn epoch_at(&self, time: Timestamp) -> Epoch {
        self.shared.committed.borrow().network.epoch_at(time)
    }

    /// Waits until the journal has an entry after `seq`.
    pub async fn entry_after(&self, seq: Seq) {
        let mut commits = self.shared.committed.subscribe();
        while !self.head().await.is_ok_and(|head| head.seq > seq) {
            if self.shared.store.is_shared() {
                let _ = tokio::time::timeout(REPLICA_POLL, commits.changed()).await;
            } else {
                let _ = commits.changed().await;
            }
        }
    }

    /// Whether the writer's last turn reached the disk. After a failure it keeps trying by itself.
    pub fn is_writable(&self) -> bool {
        self.shared.is_writable.load(Ordering::Relaxed) && !self.shared.store.is_stalled()
    }

    /// How many proofs, votes and actions are on their way to the writer.
    pub fn queue_depth(&self) -> usize {
        let free = self.shared.public_permits.available_permits() + self.shared.reserved_permits.available_permits();
        PUBLIC_CAPACITY + RESERVED_CAPACITY - free
    }

    /// Adds approvals to a signed action, and runs it if they are enough.
    pub async fn act(&self, request: SignedAction) -> Result<ActionRecord, Refusal> {
        let network = self.committed().network;
        request.body().check_network(&network)?;
        request.check_signatures()?;
        // Anybody can copy a public action, so a repeat must not use governance's reserved capacity.
        let stored = self.stored_action(request.body().id).await;
        let is_known = |key| stored.as_ref().is_some_and(|record| record.is_signed_by(key));
        let mut keys = request.signatures().iter().map(|signature| &signature.key);
        if keys.clone().all(is_known)
            && let Some(record) = stored.as_ref().filter(|record| record.executed.is_some())
        {
            return Ok(record.clone());
        }
        let is_alive = request.body().expires_at > self.now(&self.committed().head);
        let is_open = is_alive && stored.as_ref().is_none_or(|record| record.executed.is_none());
        let is_governance = is_open && keys.any(|key| network.governance.members.contains(key) && !is_known(key));
        let permits = if is_governance { &self.shared.reserved_permits } else { &self.shared.public_permits };
        // A large action counts for more, which bounds the memory that waiting ones hold.
        let permit = acquire(permits, 1 + request.body().json.get().len() / 2048)?;
        self.run(permit, is_governance, move |context| actions::submit(&mut context.session.books(), &request)).await
    }

    /// None also if the books cannot be read, which the writer will then report.
    async fn stored_action(&self, id: Digest) -> Option<ActionRecord> {
        self.snapshot().await.ok()?.action(id).await.ok()?
    }

    /// Moves the sandbox clock, and answers once all that fell due is settled.
    pub async fn advance_clock(&self, seconds: u64) -> Result<Timestamp, Refusal> {
        self.with_session(move |session| {
            let to = session.head().now.plus_seconds(seconds);
            time::advance(&mut session.books(), to)?;
            Ok(to)
        })
        .await
    }

    /// Runs the portal's own housekeeping in the writer's next transaction, and answers once that is on disk.
    pub async fn with_session<T: Send + 'static>(
        &self,
        task: impl FnOnce(&mut Session) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Refusal> {
        self.with_write_context(|context| task(context.session)).await
    }

    /// Like [`Self::with_session`], for a task that also brings votes or proofs.
    pub async fn with_write_context<T: Send + 'static>(
        &self,
        task: impl FnOnce(&mut WriteContext) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Refusal> {
        self.run(acquire(&self.shared.reserved_permits, 1)?, false, task).await
    }

    async fn run<T: Send + 'static>(
        &self,
        permit: OwnedSemaphorePermit,
        is_urgent: bool,
        task: impl FnOnce(&mut WriteContext) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Refusal> {
        let (reply, answer) = oneshot::channel();
        let work = Work::Task(Box::new(move |context| Ok(job::reply_with(reply, split_refusal(task(context))?))));
        // If the writer has stopped, the job is dropped here, and its reply with it.
        let _ = self.jobs.send(Job { work, weight: 1, is_urgent, _permit: Some(Arc::new(permit)) });
        self.answer(answer).await?
    }

    /// The writer's answer, unless its turn fails or the database hangs.
    pub(super) async fn answer<T>(&self, answer: oneshot::Receiver<T>) -> Result<T, Refusal> {
        self.shared.store.unless_stalled(answer).await.and_then(Result::ok).ok_or_else(not_stored)
    }

    /// Finishes the queued work, notes the time, and closes the database.
    pub async fn stop(&self) {
        let (stopped, wait) = oneshot::channel::<()>();
        let _ =
            self.jobs.send(Job { work: Work::Stop { _stopped: stopped }, weight: 0, is_urgent: false, _permit: None });
        let _ = wait.await;
        self.shared.store.close().await;
    }
}

//! What the writer is asked to do.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, oneshot};

use super::votes::{Vote, VoteSummary};
use super::write_context::WriteContext;
use crate::formats::Registry;
use crate::rules::books::registry_cache::RegistryCache;
use crate::rules::transitions::admission::{Admitted, Submission};
use crate::rules::{Failure, Refusal};
use crate::types::Name;

pub(super) struct Job {
    pub work: Work,
    /// How many proofs, votes or actions it holds.
    pub weight: usize,
    /// It goes before the other jobs of its turn.
    pub is_urgent: bool,
    /// The job counts against the queue's capacity until it has run, even if its client has gone.
    pub _permit: Option<Arc<OwnedSemaphorePermit>>,
}

pub(super) enum Work {
    Evidence {
        proofs: Checked<Result<Submission, Refusal>>,
        dry_run: bool,
        reply: oneshot::Sender<Vec<ProofOutcome>>,
    },
    Votes {
        votes: Checked<Vote>,
        reporter: Option<Name>,
        reply: oneshot::Sender<VoteSummary>,
    },
    Task(Task),
    /// The sender is dropped once the writer has stopped.
    Stop {
        _stopped: oneshot::Sender<()>,
    },
}

/// What became of one proof.
pub(crate) struct ProofOutcome {
    pub reporter: Option<Name>,
    pub outcome: Result<Admitted, Refusal>,
}

impl ProofOutcome {
    pub(super) fn refused(refusal: Refusal) -> Self {
        Self { reporter: None, outcome: Err(refusal) }
    }
}

type Task = Box<dyn FnOnce(&mut WriteContext) -> Result<Reply, Failure> + Send>;

/// An answer that waits for the commit. If that fails it is dropped unsent, which its request reports.
pub(super) type Reply = Box<dyn FnOnce() + Send>;

pub(super) fn reply_with<T: Send + 'static>(reply: oneshot::Sender<T>, answer: T) -> Reply {
    Box::new(move || drop(reply.send(answer)))
}

/// Items whose signatures were checked off the writer's thread.
///
/// A key may be rotated while they wait. A verdict under the old key could slash an honest validator, so the writer
/// can only take them out by naming the keys that hold now.
pub(super) struct Checked<T> {
    items: Vec<T>,
    under: Arc<RegistryCache>,
    check: Check<T>,
}

type Check<T> = Box<dyn Fn(&Registry) -> Vec<T> + Send>;

impl<T> Checked<T> {
    pub fn new(keys: Arc<RegistryCache>, check: impl Fn(&Registry) -> Vec<T> + Send + 'static) -> Self {
        Self { items: check(&keys.registry), under: keys, check: Box::new(check) }
    }

    /// Only for prefetching rows: the keys may have changed since the check.
    pub fn preview(&self) -> &[T] {
        &self.items
    }

    pub fn under(self, keys: &Arc<RegistryCache>) -> Vec<T> {
        if Arc::ptr_eq(&self.under, keys) { self.items } else { (self.check)(&keys.registry) }
    }
}

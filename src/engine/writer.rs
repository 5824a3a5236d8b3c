//! The one writer. It works in turns: a turn takes whatever is queued, runs the rules, commits once, and only then answers.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

use super::job::{Job, ProofOutcome, Reply, Work, reply_with};
use super::shared::{Committed, Shared};
use super::votes::{FirstVotes, Pruner, Vote, VoteLimits};
use super::write_context::WriteContext;
use crate::rules::books::WorkingSet;
use crate::rules::books::registry_cache::RegistryCache;
use crate::rules::records::head::Head;
use crate::rules::refusal::split_refusal;
use crate::rules::transitions::admission::{self, Submission};
use crate::rules::transitions::time;
use crate::rules::{Books, Failure, Refusal};
use crate::store::{PROBE_NOTE, Session};
use crate::types::Timestamp;

/// An idle portal stores the time this often, so that the next start can tell how long it was down.
const NOTE_SECONDS: u64 = 10;
const RETRY: Duration = Duration::from_millis(500);

/// Deadlines closer together than this share a commit.
const MIN_SLEEP: Duration = Duration::from_millis(20);

/// About how many proofs or votes have their rows in memory at once.
const GROUP: usize = 2048;

pub(super) struct Writer {
    shared: Arc<Shared>,
    /// The rows that the last turn left in memory. A turn that fails drops them.
    working_set: Option<WorkingSet>,
    keys: Arc<RegistryCache>,
    pruner: Pruner,
    limits: VoteLimits,
}

impl Writer {
    pub fn new(shared: Arc<Shared>, working_set: WorkingSet) -> Self {
        let keys = shared.keys.borrow().clone();
        Self {
            shared,
            pruner: Pruner::new(working_set.head.now),
            limits: VoteLimits::default(),
            working_set: Some(working_set),
            keys,
        }
    }

    pub fn run(mut self, queue: Receiver<Job>) {
        loop {
            let mut jobs: Vec<Job> = match queue.recv_timeout(self.sleep()) {
                Ok(first) => std::iter::once(first).chain(queue.try_iter()).collect(),
                Err(RecvTimeoutError::Timeout) => Vec::new(),
                Err(RecvTimeoutError::Disconnected) => return,
            };
            if jobs.is_empty() {
                self.shared.store.checkpoint_wal();
            }
            let stops: Vec<_> = jobs.extract_if(.., |job| matches!(job.work, Work::Stop { .. })).collect();
            jobs.sort_by_key(|job| !job.is_urgent);
            let turn = catch_unwind(AssertUnwindSafe(|| self.turn(jobs)));
            let turn = turn.unwrap_or_else(|_| Err(Failure::new("the writer panicked")));
            let was_writable = self.shared.is_writable.swap(turn.is_ok(), Ordering::Relaxed);
            match turn {
                Ok(replies) => {
                    if !was_writable {
                        tracing::info!("the database takes writes again");
                    }
                    replies.into_iter().for_each(|reply| reply());
                }
                Err(failure) if was_writable => {
                    tracing::error!(%failure, "a write failed; answering 503 until one succeeds")
                }
                Err(failure) => tracing::debug!(%failure, "a write failed again"),
            }
            if !stops.is_empty() {
                return;
            }
        }
    }

    /// How long nothing needs doing, if no job arrives.
    fn sleep(&self) -> Duration {
        let Some(WorkingSet { head, network, .. }) = &self.working_set else { return RETRY };
        let now = self.shared.clock.now().unwrap_or(head.now);
        let wake = head.now.plus_seconds(NOTE_SECONDS).min(network.boundary_after(head.now)).min(self.pruner.due_at);
        let wake = [head.next_deadline, head.next_unjail].into_iter().flatten().fold(wake, Ord::min);
        Duration::from_millis(wake.millis_since(now)).clamp(MIN_SLEEP, Duration::from_secs(NOTE_SECONDS))
    }

    fn turn(&mut self, jobs: Vec<Job>) -> Result<Vec<Reply>, Failure> {
        let is_recovering = self.working_set.is_none();
        let mut session = self.shared.store.write(self.working_set.take())?;
        if is_recovering {
            // The keys may have come from the turn that was rolled back.
            self.keys = RegistryCache::load(&mut session.books())?.into();
            // Only a write of some size shows that a full disk has room again.
            session.set_note(PROBE_NOTE, Timestamp::now().to_string().repeat(10_000))?;
        }
        // The clock is read while the head is locked, so that times in the journal ascend whichever replica writes.
        let real_time = self.shared.clock.now();
        if let Some(now) = real_time {
            time::resume(&mut session.books(), now)?;
        }

        let mut replies = Vec::new();
        let mut jobs = jobs.into_iter().peekable();
        while jobs.peek().is_some() {
            let mut weight = 0;
            let group = std::iter::from_fn(|| {
                let job = jobs.next_if(|_| weight < GROUP)?;
                weight += job.weight;
                Some(job)
            });
            self.run_group(&mut session, group.collect(), &mut replies)?;
        }
        self.pruner.step(&mut session)?;
        if real_time.is_some() {
            skip_needless_write(&mut session);
        }

        let working_set = session.commit()?;
        self.shared.keys.send_replace(self.keys.clone());
        self.shared.committed.send_replace(Committed::of(&working_set));
        self.working_set = Some(working_set);
        Ok(replies)
    }

    fn run_group(&mut self, session: &mut Session, group: Vec<Job>, replies: &mut Vec<Reply>) -> Result<(), Failure> {
        let mut proofs_ahead = Vec::new();
        let mut votes_ahead = Vec::new();
        for job in &group {
            match &job.work {
                Work::Evidence { proofs, .. } => proofs_ahead.extend(proofs.preview().iter().flatten()),
                Work::Votes { votes, .. } => votes_ahead.extend(votes.preview().iter().filter_map(Vote::message)),
                Work::Task(_) | Work::Stop { .. } => {}
            }
        }
        let mut first_votes = FirstVotes::default();
        first_votes.load(session, votes_ahead)?;
        admission::prefetch(&mut session.books(), proofs_ahead)?;

        let mut context =
            WriteContext { session, first_votes: &mut first_votes, limits: &mut self.limits, keys: &mut self.keys };
        for job in group {
            replies.push(match job.work {
                Work::Evidence { proofs, dry_run, reply } => {
                    let proofs = proofs.under(&context.keys()?);
                    let books = &mut context.session.books();
                    let judged = proofs.into_iter().map(|proof| judge(books, proof, dry_run));
                    reply_with(reply, judged.collect::<Result<_, _>>()?)
                }
                Work::Votes { votes, reporter, reply } => {
                    let votes = votes.under(&context.keys()?);
                    reply_with(reply, context.process_votes(votes, reporter.as_ref())?)
                }
                Work::Task(task) => task(&mut context)?,
                Work::Stop { .. } => continue,
            });
        }
        first_votes.save(session)?;
        session.books().flush()
    }
}

fn judge(books: &mut Books, proof: Result<Submission, Refusal>, dry_run: bool) -> Result<ProofOutcome, Failure> {
    let submission = match proof {
        Ok(submission) => submission,
        Err(refusal) => return Ok(ProofOutcome::refused(refusal)),
    };
    let outcome = if dry_run { admission::dry_run(books, &submission) } else { admission::admit(books, &submission) };
    Ok(ProofOutcome { outcome: split_refusal(outcome)?, reporter: submission.reporter })
}

/// If only a little time has passed and nothing else, leaves the stored head as it is. A turn of duplicates and
/// refusals then costs no write.
fn skip_needless_write(session: &mut Session) {
    let Some(stored) = session.stored_head() else { return };
    let head = session.head();
    let note_at = stored.now.plus_seconds(NOTE_SECONDS).min(session.books().network().boundary_after(stored.now));
    if head.now < note_at && stored == (Head { now: stored.now, ..head }) {
        *session.books().head() = stored;
    }
}

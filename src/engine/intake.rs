//! The way in for proofs and votes: parsed and verified in chunks on a thread pool, then queued in their order.

use std::sync::Arc;

use futures_util::{Stream, StreamExt, stream};
use tokio::sync::oneshot;

use super::job::{Checked, Job, ProofOutcome, Work};
use super::shared::{acquire, not_stored};
use super::votes::{self, VoteSummary};
use super::{Document, Engine};
use crate::formats::{Format, Item, Message, Registry, verify_messages};
use crate::rules::Refusal;
use crate::rules::transitions::admission::Submission;
use crate::types::Name;

/// How many proofs, and how many votes, one job has. Votes are verified as a batch, which costs less for each vote the
/// larger it is. But a few forged votes force small batches, and should not slow a stream by more than 1.6 times.
const PROOF_CHUNK: usize = 512;
const VOTE_CHUNK: usize = 1280;

/// One request takes at most this much of the queue's capacity, and has no more items than this with the writer.
const QUEUED_ITEMS: usize = 2048;

/// How many chunks of one request may be on the pool.
const CHECKING: usize = 2;

/// Up to this size, handing the work to another thread costs more than the work.
const SMALL_BYTES: usize = 8 << 10;

/// About the length of a vote as JSON.
const VOTE_BYTES: usize = 500;

/// Runs work on this many `bytes` of input where it does not hold up other requests. The pool has a thread for each
/// core, which also bounds how many large inputs are being parsed at once.
pub(crate) async fn offload<T: Send + 'static>(
    bytes: usize,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Refusal> {
    if bytes <= SMALL_BYTES {
        return Ok(work());
    }
    let (done, result) = oneshot::channel();
    rayon::spawn(move || {
        // A panic that reached the pool would abort the process.
        if !done.is_closed()
            && let Ok(value) = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work))
        {
            let _ = done.send(value);
        }
    });
    result.await.map_err(|_| not_stored())
}

/// How the proofs of one request are to be taken.
#[derive(Clone, Default)]
pub(crate) struct SubmitOptions {
    /// The name to credit, which overrides any name in a proof.
    pub reporter: Option<Name>,
    /// Answer as usual, but store nothing.
    pub dry_run: bool,
    /// Turns a proof away by its reporter's name, before any signature is checked.
    pub reporter_check: Option<ReporterCheck>,
}

type ReporterCheck = Arc<dyn Fn(&Name) -> Result<(), Refusal> + Send + Sync>;

impl SubmitOptions {
    fn check(&self, item: &Item, text: &str, formats: &[Format], registry: &Registry) -> Result<Submission, Refusal> {
        let proof = item.proof(text, formats)?;
        let reporter = self.reporter.as_ref().or(proof.reporter()).cloned();
        if let (Some(reporter_check), Some(name)) = (&self.reporter_check, &reporter) {
            reporter_check(name)?;
        }
        Ok(Submission { hash: proof.hash(), reporter, checked: proof.verify(registry).map_err(Refusal::from) })
    }
}

impl Engine {
    /// Judges the proofs of a document, and gives each one's outcome in order, once it is on disk.
    pub fn submit(
        &self,
        document: Arc<Document>,
        items: Vec<Item>,
        options: SubmitOptions,
    ) -> Result<impl Stream<Item = ProofOutcome> + Send + use<>, Refusal> {
        let network = self.committed().network;
        let dry_run = options.dry_run;
        let check = move |items: &[Item], text: &str, registry: &Registry| {
            items.iter().map(|item| options.check(item, text, &network.formats, registry)).collect()
        };
        let chunks = self.pipeline(document, items, PROOF_CHUNK, check, move |proofs, reply| Work::Evidence {
            proofs,
            dry_run,
            reply,
        })?;
        Ok(chunks.flat_map(|(count, judged)| {
            stream::iter(judged.unwrap_or_else(|| (0..count).map(|_| ProofOutcome::refused(not_stored())).collect()))
        }))
    }

    /// Keeps the first of each signer's messages in a slot, and opens a case when another value arrives.
    pub async fn process_votes(
        &self,
        document: Arc<Document>,
        items: Vec<Item>,
        reporter: Option<Name>,
    ) -> Result<VoteSummary, Refusal> {
        let network = self.committed().network;
        let check = move |items: &[Item], text: &str, registry: &Registry| {
            votes::check(items, text, &network.formats, registry)
        };
        let work = move |votes, reply| Work::Votes { votes, reporter: reporter.clone(), reply };
        let mut chunks = std::pin::pin!(self.pipeline(document, items, VOTE_CHUNK, check, work)?);
        let mut total = VoteSummary::default();
        while let Some((_, summary)) = chunks.next().await {
            total.add(summary.ok_or_else(not_stored)?);
        }
        Ok(total)
    }

    /// Like [`Self::process_votes`], for messages that are parsed already and credit nobody.
    pub async fn process_messages(&self, messages: Vec<Message>) -> Result<VoteSummary, Refusal> {
        let weight = messages.len();
        let permit = Arc::new(acquire(&self.shared.public_permits, weight.min(QUEUED_ITEMS))?);
        let keys = self.shared.keys.borrow().clone();
        let check = move |registry: &Registry| votes::numbered(0.., verify_messages(messages.clone(), registry));
        let votes = offload(weight * VOTE_BYTES, move || Checked::new(keys, check)).await?;
        let (reply, answer) = oneshot::channel();
        let work = Work::Votes { votes, reporter: None, reply };
        let _ = self.jobs.send(Job { work, weight, is_urgent: false, _permit: Some(permit) });
        self.answer(answer).await
    }

    /// Gives each chunk's length with the writer's answer, or with `None` if it was not stored.
    fn pipeline<T, R, C, W>(
        &self,
        document: Arc<Document>,
        items: Vec<Item>,
        chunk: usize,
        check: C,
        work: W,
    ) -> Result<impl Stream<Item = (usize, Option<R>)> + Send + use<T, R, C, W>, Refusal>
    where
        T: Send + 'static,
        R: Send + 'static,
        C: Fn(&[Item], &str, &Registry) -> Vec<T> + Clone + Send + 'static,
        W: Fn(Checked<T>, oneshot::Sender<R>) -> Work + Send + 'static,
    {
        let permit = Arc::new(acquire(&self.shared.public_permits, items.len().min(QUEUED_ITEMS))?);
        let shared = self.shared.clone();
        let engine = self.clone();
        let items = Arc::new(items);
        let checked = stream::iter((0..items.len()).step_by(chunk)).map(move |start| {
            let document = document.clone();
            let items = items.clone();
            let check = check.clone();
            let keys = shared.keys.borrow().clone();
            let end = items.len().min(start + chunk);
            let bytes = document.text().len();
            let check = move |registry: &Registry| check(&items[start..end], document.text(), registry);
            async move { (end - start, offload(bytes, move || Checked::new(keys, check)).await) }
        });
        let answers = checked.buffered(CHECKING).map(move |(weight, checked)| {
            let (reply, answer) = oneshot::channel();
            if let Ok(checked) = checked {
                let _ = engine.jobs.send(Job {
                    work: work(checked, reply),
                    weight,
                    is_urgent: false,
                    _permit: Some(permit.clone()),
                });
            }
            let engine = engine.clone();
            async move { (weight, engine.answer(answer).await.ok()) }
        });
        Ok(answers.buffered(QUEUED_ITEMS / chunk))
    }
}

//! Finding equivocation in a stream of votes. The first vote of each slot is kept in the database, so a conflict is
//! found across requests, restarts and replicas.

mod first_votes;
mod limits;
mod packed;
mod pruning;

pub(super) use self::first_votes::FirstVotes;
pub(super) use self::limits::VoteLimits;
pub(super) use self::pruning::Pruner;
use crate::detect::{SecondMessage, classify};
use crate::formats::{Fault, Format, Item, Message, Proof, Registry, VerifiedMessage, verify_messages};
use crate::rules::records::case::CaseKey;
use crate::rules::records::validator::Bond;
use crate::rules::refusal::{refuse, split_refusal};
use crate::rules::transitions::admission::{self, Submission};
use crate::rules::transitions::calendar::check_lead;
use crate::rules::{Books, Code, Error, Failure, Refusal};
use crate::store::Session;
use crate::types::{Digest, Name};

/// One message of a request, after its signature was checked.
pub(super) struct Vote {
    index: usize,
    checked: Result<VerifiedMessage, Refusal>,
}

impl Vote {
    pub fn message(&self) -> Option<&VerifiedMessage> {
        self.checked.as_ref().ok()
    }
}

/// What came of some votes.
#[derive(Default)]
pub(crate) struct VoteSummary {
    pub accepted: usize,
    pub duplicates: usize,
    pub conflicts: usize,
    pub rejected: Vec<(usize, Refusal)>,
    /// The hashes of the cases that they opened.
    pub evidence: Vec<Digest>,
}

impl VoteSummary {
    pub(super) fn add(&mut self, more: Self) {
        self.accepted += more.accepted;
        self.duplicates += more.duplicates;
        self.conflicts += more.conflicts;
        self.rejected.extend(more.rejected);
        self.evidence.extend(more.evidence);
    }
}

/// Parses and verifies messages, in one batch where the format allows.
pub(super) fn check(items: &[Item], text: &str, formats: &[Format], registry: &Registry) -> Vec<Vote> {
    let mut votes = Vec::with_capacity(items.len());
    let mut indexes = Vec::new();
    let mut messages = Vec::new();
    for item in items {
        match item.message(text, formats) {
            Ok(Some(message)) => {
                indexes.push(item.index);
                messages.push(message);
            }
            Ok(None) => {}
            Err(fault) => votes.push(Vote { index: item.index, checked: Err(Code::Malformed.because(fault.detail)) }),
        }
    }
    votes.extend(numbered(indexes, verify_messages(messages, registry)));
    votes.sort_by_key(|vote| vote.index);
    votes
}

pub(super) fn numbered(
    indexes: impl IntoIterator<Item = usize>,
    verdicts: impl IntoIterator<Item = Result<VerifiedMessage, Fault>>,
) -> Vec<Vote> {
    let vote = |(index, verdict): (usize, Result<_, _>)| Vote { index, checked: verdict.map_err(Refusal::from) };
    indexes.into_iter().zip(verdicts).map(vote).collect()
}

enum VoteOutcome {
    First,
    Duplicate,
    /// With the hash of its case, if that is new.
    Conflict(Option<Digest>),
}

/// Compares votes with the first ones of their slots.
pub(super) struct ConflictFinder<'a> {
    pub session: &'a mut Session,
    pub first_votes: &'a mut FirstVotes,
    pub limits: &'a mut VoteLimits,
    pub registry: &'a Registry,
    pub reporter: Option<&'a Name>,
}

impl ConflictFinder<'_> {
    pub fn process_votes(mut self, votes: Vec<Vote>) -> Result<VoteSummary, Failure> {
        self.first_votes.load(self.session, votes.iter().filter_map(Vote::message))?;
        let mut summary = VoteSummary::default();
        for Vote { index, checked } in votes {
            match split_refusal(checked.map_err(Error::from).and_then(|vote| self.process_vote(vote)))? {
                Ok(VoteOutcome::First) => summary.accepted += 1,
                Ok(VoteOutcome::Duplicate) => summary.duplicates += 1,
                Ok(VoteOutcome::Conflict(case)) => {
                    summary.conflicts += 1;
                    summary.evidence.extend(case);
                }
                Err(refusal) => summary.rejected.push((index, refusal)),
            }
        }
        Ok(summary)
    }

    fn process_vote(&mut self, vote: VerifiedMessage) -> Result<VoteOutcome, Error> {
        let books = &mut self.session.books();
        check_lead(books, vote.position())?;
        let slot = books.network().slot_on_chain(vote.format(), vote.position(), vote.slot());
        if let Some(first) = self.first_votes.get(&vote, &slot)?
            && let Some(outcome) = compare(books, self.registry, first, &vote, self.reporter)?
        {
            return Ok(outcome);
        }
        if books.bond(vote.signer())? == Bond::Withdrawn {
            refuse!(Withdrawn, "{} has withdrawn its stake, so its votes are not kept", vote.signer());
        }
        self.limits.admit(books, &vote, self.first_votes.slots_taken(&vote))?;
        self.first_votes.put(&vote, &slot);
        Ok(VoteOutcome::First)
    }
}

/// What `second` is to the `first` message of its slot. None if the first does not verify, because its key or chain id
/// was replaced after it came, so that the slot is free again.
fn compare(
    books: &mut Books,
    registry: &Registry,
    first: Message,
    second: &VerifiedMessage,
    reporter: Option<&Name>,
) -> Result<Option<VoteOutcome>, Error> {
    let SecondMessage::Conflict(offence) = classify(first.value(), second) else {
        return Ok((first == *second.message() || first.verify(registry).is_ok()).then_some(VoteOutcome::Duplicate));
    };
    let slot = books.network().slot_on_chain(second.format(), second.position(), second.slot());
    let key = CaseKey::offence(second.signer(), second.format(), offence, second.position(), &slot);
    if books.case(key)?.is_some_and(|case| !case.may_be_retried()) {
        return Ok(Some(VoteOutcome::Conflict(None)));
    }
    if first.clone().verify(registry).is_err() {
        return Ok(None);
    }
    let proof = Proof::of_conflict(first, second.message().clone()).map_err(Refusal::from)?;
    let checked = proof.verify(registry).map_err(Refusal::from);
    let admitted = admission::admit(books, &Submission { hash: proof.hash(), reporter: reporter.cloned(), checked })?;
    Ok(Some(VoteOutcome::Conflict((!admitted.is_duplicate).then_some(admitted.case.hash))))
}

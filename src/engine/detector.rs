//! Finding equivocation in a stream of votes. The first vote of each slot is kept in the database, so a conflict is
//! found across requests, restarts and replicas.

use std::collections::{HashMap, HashSet};

use crate::formats::{Item, Message, Proof, Registry, VerifiedMessage, verify_messages};
use crate::rules::admission::{self, Submission};
use crate::rules::calendar::check_lead;
use crate::rules::case::CaseKey;
use crate::rules::refusal::{refuse, separate};
use crate::rules::{Code, Error, Failure, Refusal};
use crate::store::{Ballot, Session, Sighting};
use crate::types::{Digest, Format, Name, Position, ValidatorId};

/// A signer can open slots without end, by naming new rounds or views.
const MAX_SLOTS: usize = 256;
const MAX_MESSAGE_BYTES: usize = 64 << 10;

/// One message of a request, after its signature was checked.
pub(super) struct Vote {
    index: usize,
    checked: Result<Signed, Refusal>,
}

struct Signed {
    ballot: (Position, ValidatorId),
    sighting: Sighting,
    message: VerifiedMessage,
}

/// What came of some votes.
#[derive(Default)]
pub(crate) struct Sifted {
    pub accepted: usize,
    pub duplicates: usize,
    pub conflicts: usize,
    pub rejected: Vec<(usize, Refusal)>,
    /// The hashes of the cases that they opened.
    pub evidence: Vec<Digest>,
}

impl Sifted {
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
    let (mut votes, mut indexes, mut messages) = (Vec::with_capacity(items.len()), Vec::new(), Vec::new());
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
    let verdicts = indexes.into_iter().zip(verify_messages(messages, registry));
    votes.extend(
        verdicts.map(|(index, verdict)| Vote { index, checked: verdict.map_err(Refusal::from).and_then(Signed::new) }),
    );
    votes.sort_by_key(|vote| vote.index);
    votes
}

impl Signed {
    fn new(message: VerifiedMessage) -> Result<Self, Refusal> {
        let sighting = Sighting {
            slot: message.slot().into(),
            value: message.value().0.to_vec(),
            message: message.message().to_bytes(),
        };
        if sighting.message.len() > MAX_MESSAGE_BYTES {
            refuse!(
                Malformed,
                "a message over {MAX_MESSAGE_BYTES} bytes is not kept; post a conflict of such to /evidence"
            );
        }
        Ok(Self { ballot: (message.position(), message.signer().clone()), sighting, message })
    }
}

enum Seen {
    First,
    Again,
    /// With the hash of its case, if that is new.
    Conflict(Option<Digest>),
}

/// The ballots that a group of jobs touches.
#[derive(Default)]
pub(super) struct Detector {
    ballots: HashMap<(Position, ValidatorId), Loaded>,
}

#[derive(Default)]
struct Loaded {
    ballot: Ballot,
    is_changed: bool,
}

impl Detector {
    pub fn load<'a>(
        &mut self,
        session: &mut Session,
        votes: impl IntoIterator<Item = &'a Vote>,
    ) -> Result<(), Failure> {
        let keys = votes.into_iter().filter_map(|vote| Some(&vote.checked.as_ref().ok()?.ballot));
        let missing: HashSet<_> = keys.filter(|key| !self.ballots.contains_key(key)).collect();
        let missing: Vec<_> = missing.into_iter().cloned().collect();
        let found = session.ballots(&missing)?;
        self.ballots.extend(missing.into_iter().map(|key| (key, Loaded::default())));
        self.ballots.extend(found.into_iter().map(|(key, ballot)| (key, Loaded { ballot, is_changed: false })));
        Ok(())
    }

    pub fn sift(
        &mut self,
        session: &mut Session,
        registry: &Registry,
        votes: Vec<Vote>,
        reporter: Option<&Name>,
    ) -> Result<Sifted, Failure> {
        self.load(session, &votes)?;
        let mut sifted = Sifted::default();
        for Vote { index, checked } in votes {
            let seen = checked.map_err(Error::from).and_then(|vote| self.see(session, registry, vote, reporter));
            match separate(seen)? {
                Ok(Seen::First) => sifted.accepted += 1,
                Ok(Seen::Again) => sifted.duplicates += 1,
                Ok(Seen::Conflict(case)) => {
                    sifted.conflicts += 1;
                    sifted.evidence.extend(case);
                }
                Err(refusal) => sifted.rejected.push((index, refusal)),
            }
        }
        Ok(sifted)
    }

    fn see(
        &mut self,
        session: &mut Session,
        registry: &Registry,
        vote: Signed,
        reporter: Option<&Name>,
    ) -> Result<Seen, Error> {
        let (position, message) = (vote.ballot.0, &vote.message);
        check_lead(&mut session.books(), position)?;
        let Loaded { ballot, is_changed } = self.ballots.entry(vote.ballot).or_default();
        if let Some(place) = ballot.sightings.iter().position(|first| first.slot == vote.sighting.slot) {
            let first = &ballot.sightings[place];
            if let Some(seen) = compare(session, registry, first, message, reporter)? {
                return Ok(seen);
            }
            ballot.sightings.swap_remove(place);
        } else if ballot.sightings.len() >= MAX_SLOTS {
            let signer = message.signer();
            refuse!(Saturated, "{signer} has {MAX_SLOTS} slots at position {position}; post any conflict to /evidence");
        }
        ballot.sightings.push(vote.sighting);
        *is_changed = true;
        Ok(Seen::First)
    }

    pub fn save(self, session: &mut Session) -> Result<(), Failure> {
        session.put_ballots(self.ballots.iter().filter(|(_, it)| it.is_changed).map(|(key, it)| (key, &it.ballot)))
    }
}

/// What `second` is to the `first` message of its slot. None if the first no longer verifies, because its key or chain
/// id was replaced after it came, so that the slot is free again.
fn compare(
    session: &mut Session,
    registry: &Registry,
    first: &Sighting,
    second: &VerifiedMessage,
    reporter: Option<&Name>,
) -> Result<Option<Seen>, Failure> {
    let stored = || Message::from_bytes(&first.message).map_err(Failure::new);
    let Some(offence) = second.offence().filter(|_| first.value != second.value().0) else {
        let is_sound =
            first.message == second.message().to_bytes() || verify_messages(vec![stored()?], registry)[0].is_ok();
        return Ok(is_sound.then_some(Seen::Again));
    };
    let books = &mut session.books();
    let key = CaseKey::offence(second.signer(), second.format(), offence, second.position(), second.slot());
    if books.case(key)?.is_some_and(|case| !case.may_be_retried()) {
        return Ok(Some(Seen::Conflict(None)));
    }
    let proof = Proof::of_conflict(stored()?, second.message().clone());
    let Ok(evidence) = proof.and_then(|proof| proof.verify(registry)) else { return Ok(None) };
    let submission = Submission { hash: evidence.hash(), reporter: reporter.cloned(), checked: Ok(evidence) };
    let opened = separate(admission::admit(books, &submission))?.ok().filter(|admitted| !admitted.is_duplicate);
    Ok(Some(Seen::Conflict(opened.map(|admitted| admitted.case.hash))))
}

//! The jail ladder. One incident is one jailing, however its proofs trickle in.

use serde::{Deserialize, Serialize};

use super::case::Sentence;
use super::policy::Policy;
use crate::types::{Seq, Timestamp};

/// A validator's jailings. Terms are worked out from the list, so that lifting one moves the later ones down the ladder.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Jail {
    jailings: Vec<Jailing>,
    last_unjail: Option<Timestamp>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Jailing {
    id: Seq,
    since: Timestamp,
    served: bool,
    /// The live cases in it, and those among them that make it permanent.
    cases: u64,
    permanent_cases: u64,
    ladder: Ladder,
}

/// The policy's jail settings when a jailing began.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Ladder {
    first_seconds: u64,
    repeat_seconds: u64,
    window_seconds: u64,
    permanent_strike: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Term {
    Until(Timestamp),
    Permanent,
}

impl Jail {
    pub fn strikes(&self) -> usize {
        self.jailings.len()
    }

    /// The term of the jailing in force. It stays in force past its term, until the validator unjails.
    pub fn term(&self) -> Option<Term> {
        let (jailing, earlier) = self.jailings.split_last().filter(|(last, _)| !last.served)?;
        let ladder = jailing.ladder;
        if jailing.permanent_cases > 0 || self.strikes() >= ladder.permanent_strike as usize {
            return Some(Term::Permanent);
        }
        let repeats =
            earlier.last().is_some_and(|last| jailing.since <= last.since.plus_seconds(ladder.window_seconds));
        Some(Term::Until(jailing.since.plus_seconds(if repeats {
            ladder.repeat_seconds
        } else {
            ladder.first_seconds
        })))
    }

    /// The jailing that the case accepted as entry `seq` would join or start. None if it is dated before the last unjail.
    pub fn sentence(&self, seq: Seq, offence_time: Timestamp, permanent: bool) -> Option<Sentence> {
        let in_force = self.jailings.last().filter(|jailing| !jailing.served);
        let sentence = Sentence { jailing: in_force.map_or(seq, |jailing| jailing.id), permanent };
        self.last_unjail.is_none_or(|unjailed| offence_time >= unjailed).then_some(sentence)
    }

    pub fn join(&mut self, sentence: Sentence, now: Timestamp, policy: &Policy) {
        let permanent_cases = u64::from(sentence.permanent);
        if let Some(jailing) = self.jailings.iter_mut().find(|jailing| jailing.id == sentence.jailing) {
            jailing.cases += 1;
            jailing.permanent_cases += permanent_cases;
            return;
        }
        let ladder = Ladder {
            first_seconds: policy.jail_seconds,
            repeat_seconds: policy.repeat_jail_seconds,
            window_seconds: policy.repeat_window_seconds,
            permanent_strike: policy.permanent_strike,
        };
        self.jailings.push(Jailing {
            id: sentence.jailing,
            since: now,
            served: false,
            cases: 1,
            permanent_cases,
            ladder,
        });
    }

    /// Takes a voided case out of its jailing. The last one takes the jailing and its strike along, even once served.
    pub fn leave(&mut self, sentence: Sentence) {
        if let Some(jailing) = self.jailings.iter_mut().find(|jailing| jailing.id == sentence.jailing) {
            jailing.cases -= 1;
            jailing.permanent_cases -= u64::from(sentence.permanent);
        }
        self.jailings.retain(|jailing| jailing.cases > 0);
    }

    pub fn release(&mut self, now: Timestamp) {
        self.jailings.iter_mut().for_each(|jailing| jailing.served = true);
        self.last_unjail = Some(now);
    }
}

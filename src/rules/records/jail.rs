//! A validator's jail record. By default the first jailing lasts a day, a second within 30 days lasts a week, and the
//! third is permanent. All cases of one incident share one jailing, whenever their proofs arrive.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_tuple::Serialize_tuple;

use super::case::JailSentence;
use super::tally::Direction;
use crate::rules::policy::Policy;
use crate::types::{Seq, Timestamp};

/// A validator's jailings. A term is computed from the list, so lifting one jailing also shortens the later ones.
#[derive(Clone, Debug, Default, Serialize_tuple, Deserialize)]
pub(crate) struct Jail {
    jailings: Vec<Jailing>,
    last_unjail: Option<Timestamp>,
}

#[derive(Clone, Debug, Serialize_tuple, Deserialize)]
struct Jailing {
    id: Seq,
    since: Timestamp,
    served: bool,
    /// How many live cases it has, and how many of those make it permanent.
    cases: u64,
    permanent_cases: u64,
    #[serde(rename = "ladder")] // Its name in format version 1.
    settings: JailSettings,
    /// The offence times of its cases that were dated ahead, each with the number of such cases.
    #[serde(default)]
    at_least_until: BTreeMap<Timestamp, u64>,
}

/// The policy's jail settings when a jailing began.
#[derive(Clone, Copy, Debug, Serialize_tuple, Deserialize)]
pub(crate) struct JailSettings {
    first_seconds: u64,
    repeat_seconds: u64,
    window_seconds: u64,
    permanent_strike: u32,
}

impl Policy {
    pub fn jail_settings(&self) -> JailSettings {
        JailSettings {
            first_seconds: self.jail_seconds,
            repeat_seconds: self.repeat_jail_seconds,
            window_seconds: self.repeat_window_seconds,
            permanent_strike: self.permanent_strike,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum JailTerm {
    Until(Timestamp),
    Permanent,
}

impl JailTerm {
    pub fn end(self) -> Option<Timestamp> {
        match self {
            Self::Until(end) => Some(end),
            Self::Permanent => None,
        }
    }
}

impl Jail {
    pub fn strikes(&self) -> usize {
        self.jailings.len()
    }

    /// The term of the jailing in force. It stays in force past its term, until the validator unjails.
    pub fn term(&self) -> Option<JailTerm> {
        let (jailing, earlier) = self.jailings.split_last().filter(|(last, _)| !last.served)?;
        let settings = jailing.settings;
        if jailing.permanent_cases > 0 || self.strikes() >= settings.permanent_strike as usize {
            return Some(JailTerm::Permanent);
        }
        let repeats =
            earlier.last().is_some_and(|last| jailing.since <= last.since.plus_seconds(settings.window_seconds));
        let end = jailing.since.plus_seconds(if repeats { settings.repeat_seconds } else { settings.first_seconds });
        Some(JailTerm::Until(jailing.at_least_until.keys().next_back().map_or(end, |latest| end.max(*latest))))
    }

    /// The id of the jailing that a new case would join.
    pub fn in_force(&self) -> Option<Seq> {
        self.jailings.last().filter(|jailing| !jailing.served).map(|jailing| jailing.id)
    }

    /// Whether the validator has left jail since this time.
    pub fn was_left_after(&self, time: Timestamp) -> bool {
        self.last_unjail.is_some_and(|unjailed| time < unjailed)
    }

    /// Adds a case to its jailing, which starts `now` if the case is its first.
    pub fn join(&mut self, sentence: JailSentence, now: Timestamp, settings: JailSettings) {
        if self.in_force() != Some(sentence.jailing) {
            self.jailings.push(Jailing {
                id: sentence.jailing,
                since: now,
                served: false,
                cases: 0,
                permanent_cases: 0,
                at_least_until: BTreeMap::new(),
                settings,
            });
        }
        self.count(sentence, Direction::In);
    }

    fn count(&mut self, sentence: JailSentence, direction: Direction) {
        let Some(jailing) = self.jailings.iter_mut().find(|jailing| jailing.id == sentence.jailing) else { return };
        direction.apply(&mut jailing.cases, 1);
        direction.apply(&mut jailing.permanent_cases, sentence.permanent.into());
        if let Some(time) = sentence.at_least_until {
            direction.apply(jailing.at_least_until.entry(time).or_default(), 1);
            jailing.at_least_until.retain(|_, cases| *cases > 0);
        }
    }

    /// Takes a voided case out of its jailing. A jailing with no case left is removed with its strike, even if served.
    pub fn leave(&mut self, sentence: JailSentence) {
        self.count(sentence, Direction::Out);
        self.jailings.retain(|jailing| jailing.cases > 0);
    }

    pub fn release(&mut self, now: Timestamp) {
        self.jailings.iter_mut().for_each(|jailing| jailing.served = true);
        self.last_unjail = Some(now);
    }
}

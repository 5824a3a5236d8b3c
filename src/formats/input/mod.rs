//! From the bytes of a body to proofs and messages: decode the text, split it into items, and read each by its shape.

mod framing;
mod keys;
mod shape;
mod size;
mod split;
#[cfg(test)]
mod tests;
mod text;
mod transaction;
mod walk;
#[cfg(test)]
mod wrapper_tests;

use std::ops::Range;
use std::sync::Arc;

pub(crate) use framing::{MULTIPART, json_document};
pub(super) use shape::taken;
pub(crate) use size::check_value_count;
pub(crate) use split::{all_evidence_items, evidence_items, single_evidence, vote_items};
pub(crate) use text::decode_text;

use super::cometbft::Commit;
use super::{Fault, FaultCode, Message, Proof};
use crate::crypto::{Json, Malformed};
use crate::types::{Format, Location};

/// The most that one proof may take up.
pub(crate) const MAX_ITEM_BYTES: usize = 4 << 20;

/// One proof or message of a body, not yet read. Its methods take the text that it was split from.
#[derive(Clone, Debug)]
pub(crate) struct Item {
    /// Its index among the body's items, from 0. An absent signer of a commit has an index too.
    pub index: usize,
    range: Range<usize>,
    /// Where `range` starts.
    location: Location,
    /// Whether it is one of several that each start a line.
    is_line: bool,
    source: Source,
    entry: Option<CommitEntry>,
}

#[derive(Clone, Debug)]
enum Source {
    /// The item is its range of the body.
    Body,
    /// Its range is a string, out of which this JSON was decoded.
    Decoded(Arc<str>),
}

/// What an entry of a commit's `signatures` leaves to the commit.
#[derive(Clone, Debug)]
struct CommitEntry {
    commit: Arc<Result<Commit, Fault>>,
    validator_index: u32,
}

impl Item {
    /// The proof as new input, which is [trimmed](Proof::trimmed).
    pub fn proof(&self, body: &str, formats: &[Format]) -> Result<Proof, Fault> {
        check_value_count(self.text(body))?;
        self.untrimmed_proof(body, formats)?.trimmed()
    }

    pub(super) fn untrimmed_proof(&self, body: &str, formats: &[Format]) -> Result<Proof, Fault> {
        shape::proof(self.json(body)?, formats).map_err(|fault| self.with_line(fault))
    }

    /// `None` for what holds no vote and is no error: a `COMMIT`, a `VIEW_CHANGE`, or an absent signer.
    pub fn message(&self, body: &str, formats: &[Format]) -> Result<Option<Message>, Fault> {
        check_value_count(self.text(body))?;
        let Some(entry) = &self.entry else {
            return shape::message(self.json(body)?, formats).map_err(|fault| self.with_line(fault));
        };
        taken(Format::CometBft, formats)?;
        let commit = entry.commit.as_ref().as_ref().map_err(Fault::clone)?;
        let vote = commit.vote(&self.json(body)?, entry.validator_index);
        let location = |error: Malformed| error.at_index(entry.validator_index as usize).within("signatures");
        Ok(vote.map_err(location)?.map(Message::from))
    }

    pub fn text<'a>(&'a self, body: &'a str) -> &'a str {
        match &self.source {
            Source::Body => body.get(self.range.clone()).unwrap_or_default(),
            Source::Decoded(json) => json,
        }
    }

    fn json<'a>(&'a self, body: &'a str) -> Result<Json<'a>, Fault> {
        let text = self.text(body);
        parse(text, self.location).map_err(|fault| match framing::not_json(text) {
            Some(named) if fault.code == FaultCode::Malformed => self.with_line(named.into()),
            _ => fault,
        })
    }

    fn with_line(&self, fault: Fault) -> Fault {
        if self.is_line { Fault::new(fault.code, format!("line {}: {fault}", self.location.line)) } else { fault }
    }
}

pub(super) fn read_message(text: &str, formats: &[Format]) -> Result<Option<Message>, Fault> {
    shape::message(parse(text, Location::START)?, formats)
}

/// Reads a part of new input.
fn parse_new(text: &str) -> Result<Json<'_>, Fault> {
    check_value_count(text)?;
    parse(text, Location::START)
}

fn parse(text: &str, start: Location) -> Result<Json<'_>, Fault> {
    if text.len() > MAX_ITEM_BYTES {
        return Err(Fault::new(FaultCode::TooLarge, "one item is over 4 MiB; send a smaller one"));
    }
    Ok(Json::parse_at(text, start)?)
}

//! One proof or message of a body, found but not yet read.

use std::ops::Range;
use std::sync::Arc;

use super::{check_value_count, framing, recognise};
use crate::crypto::{Json, Malformed};
use crate::formats::cometbft::Commit;
use crate::formats::common::{Fault, FaultCode, MAX_ITEM_BYTES};
use crate::formats::registry::check_supported;
use crate::formats::{Format, Message, Proof};
use crate::types::Location;

/// One proof or message of a body, not yet read. Its methods take the text that it was split from.
#[derive(Clone, Debug)]
pub(crate) struct Item {
    /// Its index among the body's items, from 0. An absent signer of a commit has an index too.
    pub index: usize,
    pub(super) range: Range<usize>,
    /// Where `range` starts.
    pub(super) location: Location,
    /// Whether it is one of several that each start a line.
    pub(super) is_line: bool,
    pub(super) source: Source,
    pub(super) entry: Option<CommitEntry>,
}

#[derive(Clone, Debug)]
pub(super) enum Source {
    /// The item is its range of the body.
    Body,
    /// Its range is a string, out of which this JSON was decoded.
    Decoded(Arc<str>),
}

/// An item that is an entry of a commit's `signatures`. The commit has the rest of its vote.
#[derive(Clone, Debug)]
pub(super) struct CommitEntry {
    pub(super) commit: Arc<Result<Commit, Fault>>,
    pub(super) validator_index: u32,
}

impl Item {
    /// The proof as new input, which is [trimmed](Proof::trimmed).
    pub fn proof(&self, body: &str, formats: &[Format]) -> Result<Proof, Fault> {
        check_value_count(self.text(body))?;
        self.untrimmed_proof(body, formats)?.trimmed()
    }

    pub(super) fn untrimmed_proof(&self, body: &str, formats: &[Format]) -> Result<Proof, Fault> {
        recognise::proof(self.json(body)?, formats).map_err(|fault| self.with_line(fault))
    }

    /// `None` for what holds no vote and is no error: a `COMMIT`, a `VIEW_CHANGE`, or an absent signer.
    pub fn message(&self, body: &str, formats: &[Format]) -> Result<Option<Message>, Fault> {
        check_value_count(self.text(body))?;
        let Some(entry) = &self.entry else {
            return recognise::message(self.json(body)?, formats).map_err(|fault| self.with_line(fault));
        };
        check_supported(Format::CometBft, formats)?;
        let commit = entry.commit.as_ref().as_ref().map_err(Fault::clone)?;
        let vote = commit.vote(&self.json(body)?, entry.validator_index);
        let within_commit = |error: Malformed| error.at_index(entry.validator_index as usize).within("signatures");
        Ok(vote.map_err(within_commit)?.map(Message::from))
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

/// Parses a part of new input, within the limit on values. Stored proofs predate that limit, and use [`parse`].
pub(super) fn parse_new(text: &str) -> Result<Json<'_>, Fault> {
    check_value_count(text)?;
    parse(text, Location::START)
}

pub(super) fn parse(text: &str, start: Location) -> Result<Json<'_>, Fault> {
    if text.len() > MAX_ITEM_BYTES {
        return Err(Fault::new(FaultCode::TooLarge, "one item is over 4 MiB; send a smaller one"));
    }
    Ok(Json::parse_at(text, start)?)
}

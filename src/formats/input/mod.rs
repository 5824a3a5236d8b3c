//! From the bytes of a body to proofs and messages: decode the text, split it into items, and read each by its shape.

mod shape;
mod split;
#[cfg(test)]
mod tests;
mod text;

use std::ops::Range;
use std::sync::Arc;

pub(super) use shape::taken;
pub(crate) use split::{all_evidence_items, evidence_items, single_evidence, vote_items};
pub(crate) use text::decode_text;

use super::cometbft::Commit;
use super::{Fault, FaultCode, Message, Proof};
use crate::crypto::{Json, Malformed};
use crate::types::Format;

/// The most that one proof may take up.
pub(crate) const MAX_ITEM_BYTES: usize = 4 << 20;

/// One proof or message of a body, not yet read. Its methods take the text that it was split from.
#[derive(Clone, Debug)]
pub(crate) struct Item {
    /// Its place among the body's items, from 0. An absent signer of a commit has a place too.
    pub index: usize,
    range: Range<usize>,
    entry: Option<CommitEntry>,
}

/// What an entry of a commit's `signatures` leaves to the commit.
#[derive(Clone, Debug)]
struct CommitEntry {
    commit: Arc<Result<Commit, Fault>>,
    validator_index: u32,
}

impl Item {
    pub fn proof(&self, text: &str, formats: &[Format]) -> Result<Proof, Fault> {
        shape::proof(&parse(self.text(text))?, formats)
    }

    /// `None` for what holds no vote and is no error: a `COMMIT`, a `VIEW_CHANGE`, or an absent signer.
    pub fn message(&self, text: &str, formats: &[Format]) -> Result<Option<Message>, Fault> {
        let Some(entry) = &self.entry else { return read_message(self.text(text), formats) };
        taken(Format::CometBft, formats)?;
        let commit = entry.commit.as_ref().as_ref().map_err(Fault::clone)?;
        let vote = commit.vote(&parse(self.text(text))?, entry.validator_index);
        let place = |error: Malformed| error.at_index(entry.validator_index as usize).within("signatures");
        Ok(vote.map_err(place)?.map(Message::from))
    }

    pub fn text<'a>(&self, body: &'a str) -> &'a str {
        body.get(self.range.clone()).unwrap_or_default()
    }
}

pub(super) fn read_message(text: &str, formats: &[Format]) -> Result<Option<Message>, Fault> {
    shape::message(&parse(text)?, formats)
}

fn parse(text: &str) -> Result<Json<'_>, Fault> {
    if text.len() > MAX_ITEM_BYTES {
        return Err(Fault::new(FaultCode::TooLarge, "one item is over 4 MiB; send a smaller one"));
    }
    Ok(Json::parse(text)?)
}

//! From the bytes of a body to proofs and messages: decode the text, split it into items, and read each by its shape.

mod framing;
mod item;
mod keys;
mod markers;
mod recognise;
mod size;
mod split;
#[cfg(test)]
mod tests;
mod text;
mod transaction;
mod walk;
#[cfg(test)]
mod wrapper_tests;

pub(crate) use framing::{MULTIPART, json_document};
pub(crate) use item::Item;
pub(crate) use recognise::recognition_order;
pub(crate) use size::check_value_count;
pub(crate) use split::{all_evidence_items, evidence_items, single_evidence, vote_items};
pub(crate) use text::decode_text;

use super::{Fault, Format, Message, Proof};
use crate::crypto::Malformed;
use crate::types::Location;

impl Message {
    /// Reads one message in one of `formats`. A Colibri `REVEAL` is read as its vote.
    pub fn parse(text: &str, formats: &[Format]) -> Result<Self, Fault> {
        let skipped = || Malformed::new("msg_type: a COMMIT or VIEW_CHANGE holds no vote; give a vote or a REVEAL");
        recognise::message(item::parse(text, Location::START)?, formats)?.ok_or_else(|| skipped().into())
    }
}

impl Proof {
    /// Reads a document that holds exactly one proof, in one of `formats`.
    pub fn parse(text: &str, formats: &[Format]) -> Result<Self, Fault> {
        single_evidence(text)?.untrimmed_proof(text, formats)
    }
}

//! The evidence formats. Each one parses, gives its signed bytes, and names signer, slot, position and value;
//! what makes two messages an offence is decided once, in `pair`.

pub mod colibri;
pub mod cometbft;
mod fault;
mod field;
#[cfg(test)]
pub(crate) mod fixtures;
mod input;
mod message;
pub mod native;
mod pair;
mod proof;
mod registry;
mod signed_json;
#[cfg(test)]
mod tests;

pub use fault::{Fault, FaultCode};
pub(crate) use input::{
    Item, MAX_ITEM_BYTES, MULTIPART, all_evidence_items, check_value_count, decode_text, evidence_items, json_document,
    single_evidence, vote_items,
};
pub use message::Message;
pub(crate) use message::{VerifiedMessage, verify_messages};
pub use proof::Proof;
pub(crate) use proof::VerifiedEvidence;
pub use registry::Registry;

/// A signed message's fields, each as its name and the text to show.
type Rows = Vec<(String, String)>;

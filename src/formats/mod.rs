//! The evidence formats. Each is a folder that implements the traits of `common/interface.rs`, and a line in the list
//! below.
//!
//! Imports point one way: `common/` ← a format's folder ← the list ← `registry`, `message`, `proof` ← `input/`.

mod common;
mod dispatch;
#[cfg(test)]
pub(crate) mod fixtures;
mod input;
mod message;
mod proof;
mod registry;
#[cfg(test)]
mod tests;

// A line gives the name of the variant and of the folder's `EvidenceFormat`, the word in JSON, the folder, and the
// variant's documentation. `cargo fmt` does not see these folders, so run `rustfmt src/formats/*/mod.rs` as well.
dispatch::declare_formats! {
    Colibri = "colibri" in colibri: "Colibri's signed votes and equivocation proofs.",
    CometBft = "cometbft" in cometbft: "CometBFT's duplicate-vote evidence.",
    Native = "native" in native: "Slashgate's own signed statements.",
}

pub(crate) use common::{EvidenceFormat, SampleProof, SampleSigner};
pub use common::{Fault, FaultCode};
pub(crate) use input::{
    Item, MULTIPART, all_evidence_items, check_value_count, decode_text, evidence_items, json_document,
    recognition_order, single_evidence, vote_items,
};
pub use message::Message;
pub(crate) use message::{VerifiedMessage, verify_messages};
pub use proof::Proof;
pub(crate) use proof::VerifiedEvidence;
pub use registry::Registry;

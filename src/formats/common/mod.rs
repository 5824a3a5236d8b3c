//! What the formats' folders share: the interface that they implement, and the tools to implement it with. Nothing
//! here names a format.

mod fault;
pub(super) mod field;
mod interface;
mod keyring;
mod pair;
mod sample;
mod shape;
mod signed_json;

pub use fault::{Fault, FaultCode};
pub(crate) use interface::EvidenceFormat;
pub(super) use interface::{FormatMessage, FormatProof, ProvenOffence, Rows, row};
pub(super) use keyring::{Keyring, Signer};
pub(super) use pair::{Pair, bad_signature};
pub(crate) use sample::{SampleProof, SampleSigner};
pub(super) use shape::{Marker, Shape, has_any_key, text_of};
pub(super) use signed_json::SignedJson;

/// The most bytes that one proof may take up.
pub(super) const MAX_ITEM_BYTES: usize = 4 << 20;

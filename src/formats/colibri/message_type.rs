//! The `msg_type` by which Colibri tells its documents apart. A vote has none.

use crate::types::keywords;

/// The `msg_type` of a proof.
pub(super) const PROOF: &str = "EQUIVOCATION_PROOF";

keywords! {
    /// The `msg_type` of a [`Message`](super::Message).
    #[non_exhaustive]
    pub enum MessageType {
        /// A commitment to a vote that is still hidden.
        Commit = "COMMIT",
        /// The opening of a commitment. It carries the signed `vote`.
        Reveal = "REVEAL",
        /// A call for another leader. It carries a `reason`.
        ViewChange = "VIEW_CHANGE",
    }
}

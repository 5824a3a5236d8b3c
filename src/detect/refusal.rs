//! Why the detector or the witness tracker turns a message down.

use super::MAX_SLOTS;
use crate::formats::Fault;
use crate::types::{Position, ValidatorId};

/// Why a message was not taken. A refusal changes nothing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// The message does not verify, or is in a format that the network does not take.
    #[error(transparent)]
    Invalid(#[from] Fault),
    /// The signer already holds [`MAX_SLOTS`] slots at this position.
    #[error("{signer} already holds {MAX_SLOTS} slots at position {position}; clear the instances that have ended")]
    Saturated {
        /// The validator.
        signer: ValidatorId,
        /// The position.
        position: Position,
    },
    /// The message's position is outside the detector's window.
    #[error("position {0} is outside the window that is watched; move the window, or drop the message")]
    OutsideWindow(Position),
    /// The statement is not a share of the tracker's instance.
    #[error("the statement is not a share with this instance's position, consensus_id and prestate_hash")]
    OtherInstance,
}

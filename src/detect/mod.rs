//! Finding equivocation in memory, for a consensus node to embed.
//!
//! A [`Detector`] watches messages of any format. A [`WitnessTracker`] collects the shares of one consensus instance.
//! Both verify a message before it takes a slot, and give proofs that a portal takes as they are.

mod detector;
#[cfg(test)]
mod tests;
mod witness;

pub use detector::{Conflict, Detector, MAX_SLOTS, Observation};
pub use witness::{Admission, Instance, Outcome, ThresholdSet, WitnessTracker};

use crate::formats::Fault;
pub use crate::formats::{Message, Proof, Registry};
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

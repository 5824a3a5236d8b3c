//! Finding equivocation in memory, for a consensus node to embed.
//!
//! A [`Detector`] watches messages of any format. A [`WitnessTracker`] collects the shares of one consensus instance.
//! Both verify a message before it takes a slot, and give proofs that a portal takes as they are.

mod detector;
mod refusal;
mod slot;
#[cfg(test)]
mod tests;
mod witness;

pub use detector::{Conflict, Detector, Observation};
pub use refusal::Refusal;
pub use slot::MAX_SLOTS;
pub(crate) use slot::{SecondMessage, classify, exceeds_slot_limit};
pub use witness::{Admission, Instance, Outcome, ThresholdSet, WitnessTracker};

pub use crate::formats::{Message, Proof, Registry};

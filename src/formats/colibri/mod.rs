//! Colibri's signed votes, its other consensus messages, and its equivocation proofs.

mod format;
mod lamport;
mod message;
mod message_type;
mod proof;
mod signature;
#[cfg(test)]
mod tests;
mod vote;

pub(super) use format::Colibri;
pub use lamport::LamportCounter;
pub use message::{Message, ViewChangeReason};
pub use message_type::MessageType;
pub use proof::Proof;
pub use vote::{Ballot, Vote, VoteType};

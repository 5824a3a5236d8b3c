//! Colibri's signed votes, its other consensus messages, and its equivocation proofs.

mod lamport;
mod message;
mod proof;
#[cfg(test)]
mod tests;
mod vote;

pub use lamport::LamportCounter;
pub(super) use message::vote_in;
pub use message::{Message, MessageType, ViewChangeReason};
pub use proof::Proof;
pub use vote::{Ballot, Vote, VoteType};

use super::signed_json::SignedJson;
use crate::crypto::{Malformed, PublicKey, SecretKey};

/// The `msg_type` of a proof.
pub(super) const PROOF: &str = "EQUIVOCATION_PROOF";

fn sign(json: &mut SignedJson, key: &SecretKey) -> Result<(), Malformed> {
    if !key.public().is_ed25519() {
        return Err(Malformed::new("Colibri messages are signed with Ed25519; give an Ed25519 key"));
    }
    json.signature = key.sign(json.unsigned()).into();
    Ok(())
}

fn verify(json: &SignedJson, key: &PublicKey) -> bool {
    key.is_ed25519() && key.verify(json.unsigned(), &json.signature)
}

//! An evidence portal for validator networks.

mod crypto;
pub mod detect;
mod formats;
mod types;

pub use crypto::{Malformed, PublicKey, SecretKey};
pub use formats::{Fault, FaultCode, cometbft, native};
pub use types::{Amount, Digest, Format, InvalidValue, Name, Offence, Position, Timestamp, ValidatorId};

/// Colibri's signed votes, its other consensus messages, and its equivocation proofs.
///
/// A vote names no network, so a key must never sign on two: its honest votes there would prove an offence here.
pub mod colibri {
    pub use crate::formats::colibri::{
        Ballot, LamportCounter, Message, MessageType, Proof, ViewChangeReason, Vote, VoteType,
    };
}

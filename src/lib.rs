//! An evidence portal for validator networks.
//!
//! - [`Portal`] runs the whole portal inside another program, whose [`SlashingCallback`] hears of each slash.
//! - [`colibri`], [`cometbft`] and [`native`] sign, parse and hash the messages of each evidence format.
//! - [`detect`] finds equivocation in memory, for a consensus node to embed.

// Imports point one way: types ← crypto ← formats ← rules ← store ← engine ← the rest.
mod api;
mod cli;
mod crypto;
mod dashboard;
pub mod detect;
mod display;
mod engine;
mod follow;
mod formats;
mod http_client;
mod journal;
mod metrics;
mod outbound;
mod portal;
mod rules;
mod simulation;
mod store;
mod types;
mod views;
mod worker;

#[doc(hidden)]
pub use cli::main as run_command_line;
pub use crypto::{Malformed, PublicKey, SecretKey};
pub use formats::{Fault, FaultCode, Format, cometbft, native};
pub use outbound::SlashingCallback;
pub use portal::{Portal, PortalBuilder, StartError};
pub use rules::journal::SlashReceipt;
pub use rules::ledger::Distribution;
pub use types::{Amount, Digest, InvalidValue, Name, Offence, Position, Timestamp, ValidatorId};

/// Colibri's signed votes, its other consensus messages, its equivocation proofs and its slash.
///
/// A vote names no network, so a key must never sign on two: its honest votes there would prove an offence here.
pub mod colibri {
    pub use crate::formats::colibri::{
        Ballot, LamportCounter, Message, MessageType, Proof, ViewChangeReason, Vote, VoteType,
    };
    pub use crate::rules::pure_slash::{HistoryEvent, ReputationRow, SlashOutcome, WrongRow, slash};
}

//! An evidence portal for validator networks.
//!
//! - [`colibri`], [`cometbft`] and [`native`] sign, parse and hash the messages of each evidence format.
//! - [`detect`] finds equivocation in memory, for a consensus node to embed.
#![cfg_attr(
    feature = "server",
    doc = " - [`Portal`] runs the whole portal inside another program, and calls its [`SlashingCallback`] for each slash."
)]
//!
//! The portal needs the default `server` feature. With `default-features = false` the crate is the formats, the
//! detector and [`colibri::slash`], with no async runtime, HTTP or SQL.

// Some crate-private helpers have no caller but the server. The default build still reports real dead code.
#![cfg_attr(not(feature = "server"), allow(dead_code, unused_imports))]

// docs/architecture.md lists these from the bottom up, and tests/layers.rs checks that imports point only downwards.
mod crypto;
pub mod detect;
mod formats;
mod score;
mod types;

#[cfg(feature = "server")]
mod api;
#[cfg(feature = "server")]
mod cli;
#[cfg(feature = "server")]
mod dashboard;
#[cfg(feature = "server")]
mod display;
#[cfg(feature = "server")]
mod engine;
#[cfg(feature = "server")]
mod follow;
#[cfg(feature = "server")]
mod http_client;
#[cfg(feature = "server")]
mod journal;
#[cfg(feature = "server")]
mod metrics;
#[cfg(feature = "server")]
mod outbound;
#[cfg(feature = "server")]
mod portal;
#[cfg(feature = "server")]
mod rules;
#[cfg(feature = "server")]
mod simulation;
#[cfg(feature = "server")]
mod store;
#[cfg(feature = "server")]
mod views;
#[cfg(feature = "server")]
mod worker;

pub use crypto::{Malformed, PublicKey, SecretKey};
pub use formats::{Fault, FaultCode, Format, cometbft, native};
pub use types::{Amount, Digest, InvalidValue, Name, Offence, Position, Timestamp, ValidatorId};

#[cfg(feature = "server")]
#[doc(hidden)]
pub use cli::main as run_command_line;
#[cfg(feature = "server")]
pub use {
    outbound::SlashingCallback,
    portal::{Portal, PortalBuilder, StartError},
    rules::records::journal::SlashReceipt,
    rules::records::ledger::Distribution,
};

/// Colibri's signed votes, its other consensus messages, its equivocation proofs and its slash.
///
/// A vote names no network, so a key must never sign on two: its honest votes there would prove an offence here.
pub mod colibri {
    pub use crate::formats::colibri::{
        Ballot, LamportCounter, Message, MessageType, Proof, ViewChangeReason, Vote, VoteType,
    };
    pub use crate::score::pure_slash::{HistoryEvent, ReputationRow, SlashOutcome, WrongRow, slash};
}

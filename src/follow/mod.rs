//! Following a CometBFT chain through nodes that are not trusted.
//!
//! ```text
//! monitor (one for each node) ── status, forks ──┐
//! reader: fetch and verify, in parallel ─────────┴→ recorder: rules, votes, evidence, uptime, in one transaction
//! ```
//!
//! The *root* is the header that the network file or governance trusts. Every later header is verified from it.
//!
//! Other tasks subscribe to votes, fetch names, relay cases, and store the health record that `GET /chain` reads.

mod batch;
mod config;
mod downtime;
mod evidence;
mod follower;
mod fork;
mod health;
mod monitor;
mod names;
mod node;
mod reader;
mod recorder;
mod relay;
pub(crate) mod rpc;
mod settings;
mod state;
mod task;
#[cfg(test)]
mod tests;
mod tip;
mod uptime;
mod verify;
mod votes;

pub(crate) use self::config::Relay;
pub(crate) use self::follower::Follower;
pub(crate) use self::settings::Settings;

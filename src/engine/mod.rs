//! The running portal: signatures are checked on many threads, and one writer runs the rules and commits in batches.

mod clock;
mod document;
mod handle;
mod head_reader;
mod intake;
mod job;
mod network_file;
mod shared;
mod startup;
#[cfg(test)]
mod tests;
mod votes;
mod write_context;
mod writer;

pub(crate) use self::clock::Clock;
pub(crate) use self::document::Document;
pub(crate) use self::handle::Engine;
pub(crate) use self::intake::{SubmitOptions, offload};
pub(crate) use self::job::ProofOutcome;
pub(crate) use self::network_file::NetworkFile;
pub(crate) use self::shared::Committed;
pub(crate) use self::votes::VoteSummary;
pub(crate) use self::write_context::WriteContext;

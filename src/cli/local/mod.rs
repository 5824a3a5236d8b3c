//! What the commands do on this machine: arguments, files, output, signals and exit codes.

pub(super) mod arguments;
pub(super) mod atomic_file;
pub(super) mod exit;
pub(super) mod files;
pub(super) mod flags;
pub(super) mod help;
pub(super) mod network_file;
pub(super) mod output;
pub(super) mod progress;
pub(super) mod proofs;
mod sample;
pub(super) mod signals;

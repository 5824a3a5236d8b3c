//! Signed statements and evidence for networks that have no wire format of their own.

mod content;
mod decryption;
mod evidence;
mod format;
mod sample;
mod statement;
#[cfg(test)]
mod tests;
mod verify;

pub use content::{Content, Phase};
pub use decryption::{DecryptionShare, ShareSecret};
pub use evidence::Evidence;
pub(super) use format::Native;
pub use statement::Statement;

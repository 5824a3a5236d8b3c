//! Signed statements and evidence for networks that have no wire format of their own.

mod content;
mod decryption;
mod evidence;
mod statement;
#[cfg(test)]
mod tests;

pub use content::{Content, Phase};
pub use decryption::{DecryptionShare, ShareSecret};
pub use evidence::Evidence;
pub use statement::Statement;

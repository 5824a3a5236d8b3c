//! Keys, signatures, and the JSON that gets signed.

mod encoding;
mod json;
mod malformed;
mod public_key;
mod secret_key;
#[cfg(test)]
mod tests;
mod zip215;

pub(crate) use encoding::{from_base64, from_hex, from_hex_or_base64, to_base64};
pub(crate) use json::{Json, MAX_DEPTH, Reader, Syntax, key_order, write_string};
pub use malformed::Malformed;
pub use public_key::PublicKey;
pub use secret_key::SecretKey;
pub(crate) use zip215::{SignatureClaim, verify_batch};

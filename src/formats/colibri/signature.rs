//! Every Colibri message is signed the same way: with Ed25519, over its canonical JSON.

use crate::crypto::{Malformed, PublicKey, SecretKey};
use crate::formats::common::SignedJson;

pub(super) fn sign(json: &mut SignedJson, key: &SecretKey) -> Result<(), Malformed> {
    if !key.public().is_ed25519() {
        return Err(Malformed::new("Colibri messages are signed with Ed25519; give an Ed25519 key"));
    }
    json.signature = key.sign(json.unsigned()).into();
    Ok(())
}

pub(super) fn verify(json: &SignedJson, key: &PublicKey) -> bool {
    key.is_ed25519() && key.verify(json.unsigned(), &json.signature)
}

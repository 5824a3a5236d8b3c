//! From an action's own fields to a body that can be signed.

use serde_json::{Value, json};

use crate::crypto::SecretKey;
use crate::rules::Refusal;
use crate::rules::actions::{ActionBody, ActionType, SignedAction};
use crate::types::{Name, Timestamp};

/// Long enough to carry a file between members, and short enough that a forgotten approval does not linger.
pub(crate) const LIFETIME_SECONDS: u64 = 3 * 86_400;

/// The fields that every body has.
pub(crate) struct Envelope {
    pub chain_id: Name,
    pub sandbox: bool,
    pub nonce: String,
    pub expires_at: Timestamp,
}

impl Envelope {
    pub fn new(chain_id: Name, sandbox: bool, now: Timestamp) -> Self {
        let nonce = const_hex::encode(rand::random::<[u8; 8]>());
        Self { chain_id, sandbox, nonce, expires_at: now.plus_seconds(LIFETIME_SECONDS) }
    }

    /// `fields` must be an object.
    pub fn body(self, kind: ActionType, mut fields: Value) -> Result<ActionBody, Refusal> {
        fields["type"] = json!(kind);
        fields["chain_id"] = json!(self.chain_id);
        fields["nonce"] = json!(self.nonce);
        fields["expires_at"] = json!(self.expires_at);
        if self.sandbox {
            fields["sandbox"] = json!(true);
        }
        ActionBody::parse(&fields.to_string())
    }

    /// The [`Self::body`], with each key's signature.
    pub fn seal(self, kind: ActionType, fields: Value, keys: &[SecretKey]) -> Result<SignedAction, Refusal> {
        let body = self.body(kind, fields)?;
        let signatures = keys.iter().map(|key| body.sign(key)).collect();
        SignedAction::new(body, signatures)
    }
}

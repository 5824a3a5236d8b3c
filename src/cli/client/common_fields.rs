//! Building an action's body from the fields of its type and those that every action has.

use serde_json::{Value, json};

use crate::crypto::SecretKey;
use crate::rules::Refusal;
use crate::rules::records::action::{ActionBody, ActionType, SignedAction};
use crate::types::{Name, Timestamp};

/// The default time to expiry: enough to pass a file between members, while a forgotten approval soon lapses.
pub(crate) const LIFETIME_SECONDS: u64 = 3 * 86_400;

/// The fields that every body has.
pub(crate) struct CommonFields {
    pub chain_id: Name,
    pub sandbox: bool,
    pub nonce: String,
    pub expires_at: Timestamp,
}

impl CommonFields {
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
    pub fn sign(self, kind: ActionType, fields: Value, keys: &[SecretKey]) -> Result<SignedAction, Refusal> {
        let body = self.body(kind, fields)?;
        let signatures = keys.iter().map(|key| body.sign(key)).collect();
        SignedAction::new(body, signatures)
    }
}

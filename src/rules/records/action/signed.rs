//! An action on the wire: its body, the bytes that are signed, and the signatures.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::body::{Action, ActionType};
use crate::crypto::{Json, PublicKey, SecretKey};
use crate::rules::fields::{FieldErrorKind, read};
use crate::rules::records::network::{MAX_SIGNERS, Network};
use crate::rules::refusal::refuse;
use crate::rules::{Code, Failure, Refusal};
use crate::types::{Digest, InvalidValue, Timestamp, excerpt};

const DOMAIN: &str = "slashgate-action-v1\n";
const MAX_BODY_BYTES: usize = 256 << 10;
const MAX_TEXT_CHARACTERS: usize = 2000;

#[derive(Clone, Debug)]
pub(crate) struct ActionBody {
    /// The SHA-256 of the signed bytes.
    pub id: Digest,
    /// The body as sent, in canonical JSON.
    pub json: Box<RawValue>,
    pub chain_id: String,
    pub sandbox: bool,
    pub expires_at: Timestamp,
    pub action: Action,
}

/// The fields that every body has.
#[derive(Deserialize)]
struct Envelope {
    chain_id: String,
    #[serde(default)]
    sandbox: bool,
    #[serde(rename = "nonce")]
    _nonce: String,
    expires_at: Timestamp,
    #[serde(rename = "type")]
    kind: ActionType,
}

fn malformed(why: InvalidValue) -> Refusal {
    Code::Malformed.because(why.0)
}

impl ActionBody {
    pub fn parse(text: &str) -> Result<Self, Refusal> {
        Self::from_json(&Json::parse(text)?)
    }

    fn from_json(body: &Json) -> Result<Self, Refusal> {
        let canonical = body.canonical()?;
        if canonical.len() > MAX_BODY_BYTES {
            refuse!(TooLarge, "body: it is over {MAX_BODY_BYTES} bytes; split it into several actions");
        }
        let Value::Object(mut fields) = body.to_value() else {
            refuse!(
                Malformed,
                "body: expected an object with chain_id, nonce, expires_at, type and that type's fields"
            );
        };
        let shared = ["chain_id", "sandbox", "nonce", "expires_at", "type"];
        let envelope = shared.into_iter().filter_map(|name| fields.remove_entry(name)).collect();
        let Envelope { chain_id, sandbox, expires_at, kind, .. } = read("body", &envelope).map_err(malformed)?;
        let action = Action::read(kind, &fields.into()).map_err(|error| match error.kind {
            FieldErrorKind::Shape => Code::Malformed.because(error.message),
            FieldErrorKind::Value => Code::InvalidAction.because(error.message),
        })?;
        if let Some((field, _)) = action.text().filter(|(_, text)| text.chars().count() > MAX_TEXT_CHARACTERS) {
            refuse!(InvalidAction, "body.{field}: keep it to {MAX_TEXT_CHARACTERS} characters");
        }
        let id = Digest::of_parts(&[DOMAIN.as_bytes(), canonical.as_bytes()]);
        let json =
            RawValue::from_string(canonical).map_err(|error| Code::Malformed.because(format!("body: {error}")))?;
        Ok(Self { id, json, chain_id, sandbox, expires_at, action })
    }

    fn signed_bytes(&self) -> Vec<u8> {
        [DOMAIN, self.json.get()].concat().into_bytes()
    }

    pub fn sign(&self, key: &SecretKey) -> Signature {
        Signature { key: key.public(), signature: const_hex::encode(key.sign(&self.signed_bytes())) }
    }

    /// Refuses a body that was signed for another network, or whose `sandbox` differs from the portal's.
    pub fn check_network(&self, network: &Network) -> Result<(), Refusal> {
        if self.chain_id != network.chain_id().as_str() {
            let given = excerpt(&self.chain_id);
            let ours = excerpt(network.chain_id().as_str());
            refuse!(WrongChain, "body.chain_id is {given}; this portal takes actions for {ours}");
        }
        match (network.sandbox, self.sandbox) {
            (true, false) => {
                refuse!(WrongChain, "body.sandbox: this is a sandbox portal; sign a body that has it true")
            }
            (false, true) => refuse!(WrongChain, "body.sandbox: this portal is no sandbox; sign a body without it"),
            _ => Ok(()),
        }
    }
}

/// One signer's approval of a body.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Signature {
    pub key: PublicKey,
    /// Strict Ed25519, in hex, over `slashgate-action-v1`, a newline and the canonical JSON of the body.
    pub signature: String,
}

/// A body with signatures by distinct keys. They are verified when it is made, off the writer's thread.
#[derive(Clone, Debug)]
pub(crate) struct SignedAction {
    body: ActionBody,
    signatures: Vec<Signature>,
    /// The first key whose signature does not verify.
    forged: Option<PublicKey>,
}

impl SignedAction {
    /// Reads `{"body", "signatures"}`. The list may be empty, as in a file that is yet to be signed.
    pub fn parse(text: &str) -> Result<Self, Refusal> {
        let document = Json::parse(text)?;
        let (Some(body), Some(signatures)) = (document.get("body"), document.get("signatures")) else {
            refuse!(Malformed, r#"expected {{"body": {{…}}, "signatures": [{{"key", "signature"}}]}}"#);
        };
        let body = ActionBody::from_json(body)?;
        let signatures = signatures.to_value();
        if signatures.as_array().is_some_and(|list| list.len() > 2 * MAX_SIGNERS) {
            refuse!(Malformed, "signatures: send at most {} at a time", 2 * MAX_SIGNERS);
        }
        Self::new(body, read("signatures", &signatures).map_err(malformed)?)
    }

    pub fn new(body: ActionBody, given: Vec<Signature>) -> Result<Self, Refusal> {
        let message = body.signed_bytes();
        let mut signatures = Vec::<Signature>::new();
        let mut forged = None;
        for (index, Signature { key, signature }) in given.into_iter().enumerate() {
            let Ok(bytes) = const_hex::decode(signature.to_ascii_lowercase()) else {
                refuse!(Malformed, "signatures[{index}].signature: expected hex, found {}", excerpt(&signature));
            };
            if forged.is_none() && !key.verify_strict(&message, &bytes) {
                forged = Some(key.clone());
            }
            if signatures.iter().all(|earlier| earlier.key != key) {
                signatures.push(Signature { key, signature: const_hex::encode(bytes) });
            }
        }
        Ok(Self { body, signatures, forged })
    }

    pub fn body(&self) -> &ActionBody {
        &self.body
    }

    pub fn signatures(&self) -> &[Signature] {
        &self.signatures
    }

    pub fn check_signatures(&self) -> Result<(), Refusal> {
        if let Some(key) = &self.forged {
            refuse!(
                BadSignature,
                "signatures: the one by {key} does not verify; sign \"slashgate-action-v1\", a newline and the \
                 canonical JSON of the body, with Ed25519, and send each value spelled as it was signed"
            );
        }
        if self.signatures.is_empty() {
            refuse!(NotAuthorized, "signatures: the list is empty; add the signature of someone who has a say");
        }
        Ok(())
    }

    /// The document that [`Self::parse`] reads.
    pub fn to_raw(&self) -> Result<Box<RawValue>, Failure> {
        #[derive(Serialize)]
        struct Document<'a> {
            body: &'a RawValue,
            signatures: &'a [Signature],
        }
        Ok(serde_json::value::to_raw_value(&Document { body: &self.body.json, signatures: &self.signatures })?)
    }
}

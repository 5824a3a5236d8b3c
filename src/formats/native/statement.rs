//! A signed statement.

use super::Content;
use crate::crypto::{Json, Malformed, PublicKey, SecretKey};
use crate::formats::common::SignedJson;
use crate::formats::common::field::{self, required};
use crate::types::{Position, ValidatorId};

const DOMAIN: &[u8] = b"slashgate-statement-v1\n";
const COMMON_FIELDS: [&str; 4] = ["signer", "chain_id", "kind", "position"];

/// Something that a validator signed for one chain and position.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Statement {
    chain_id: Box<str>,
    signer: Box<str>,
    position: Position,
    content: Content,
    pub(super) json: SignedJson,
}

impl Statement {
    /// Signs `content` with an Ed25519 or secp256k1 key.
    pub fn sign(chain_id: &str, signer: &ValidatorId, position: Position, content: Content, key: &SecretKey) -> Self {
        let mut statement = Self::new(chain_id, signer.as_str(), position, content, Vec::new());
        statement.json.signature = key.sign(&statement.signed_bytes()).into();
        statement
    }

    fn new(chain_id: &str, signer: &str, position: Position, content: Content, signature: Vec<u8>) -> Self {
        let common = [Json::text(signer), Json::text(chain_id), Json::text(content.kind()), Json::integer(position.0)];
        let own = content.fields();
        let members = COMMON_FIELDS.into_iter().zip(&common).chain(own.iter().map(|(key, value)| (*key, value)));
        let json = SignedJson::new(members, signature).expect("every number in a statement is an integer");
        Self { chain_id: chain_id.into(), signer: signer.into(), position, content, json }
    }

    /// Reads a statement, without verifying it.
    pub fn from_json(text: &str) -> Result<Self, Malformed> {
        Self::read(&Json::parse(text)?)
    }

    pub(super) fn read(json: &Json<'_>) -> Result<Self, Malformed> {
        let content = Content::read(json)?;
        let own = content.fields();
        let is_known =
            |key: &str| key == "signature" || COMMON_FIELDS.contains(&key) || own.iter().any(|(name, _)| *name == key);
        if let Some((key, _)) = json.members().find(|(key, _)| !is_known(key)) {
            return Err(Malformed::new(format!("a {} has no such field; remove it", content.kind())).within(key));
        }
        Ok(Self::new(
            required(json, "chain_id", field::text)?,
            required(json, "signer", field::text)?,
            Position(required(json, "position", field::unsigned)?),
            content,
            required(json, "signature", field::hex)?,
        ))
    }

    /// The canonical JSON, signature included.
    pub fn to_json(&self) -> String {
        self.json.to_json()
    }

    /// The chain that the statement is for.
    pub fn chain_id(&self) -> &str {
        &self.chain_id
    }

    /// The id of the validator that the statement claims to be from.
    pub fn signer(&self) -> &str {
        &self.signer
    }

    /// The round or height that the statement names.
    pub fn position(&self) -> Position {
        self.position
    }

    /// What the statement says.
    pub fn content(&self) -> &Content {
        &self.content
    }

    /// The bytes that the signature covers.
    pub fn signed_bytes(&self) -> Vec<u8> {
        [DOMAIN, self.json.unsigned()].concat()
    }

    /// Whether `key` signed this statement.
    pub fn verify(&self, key: &PublicKey) -> bool {
        key.verify(&self.signed_bytes(), &self.json.signature)
    }

    /// The common fields and then those of the statement's kind.
    pub(super) fn field_names(&self) -> Vec<&'static str> {
        COMMON_FIELDS.into_iter().chain(self.content.fields().into_iter().map(|(key, _)| key)).collect()
    }
}

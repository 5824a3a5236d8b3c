//! A signed statement.

use std::borrow::Cow;

use super::Content;
use crate::crypto::{Json, Malformed, PublicKey, SecretKey};
use crate::formats::field::{self, required};
use crate::formats::pair::Signed;
use crate::formats::registry::Signer;
use crate::formats::signed_json::SignedJson;
use crate::formats::{Fault, FaultCode, Registry, Rows};
use crate::types::{Digest, Position, ValidatorId, excerpt};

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

    pub(in crate::formats) fn read(json: &Json<'_>) -> Result<Self, Malformed> {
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

    pub(in crate::formats) fn check_chain(&self, registry: &Registry) -> Result<(), Fault> {
        let ours = registry.chain_id(self.position);
        if *self.chain_id == *ours {
            return Ok(());
        }
        let detail = format!(
            "chain_id is {}, but at position {} this network is {}; send the statement to its own network",
            excerpt(&self.chain_id),
            self.position,
            excerpt(ours),
        );
        Err(Fault::new(FaultCode::WrongChain, detail))
    }

    pub(in crate::formats) fn json_len(&self) -> usize {
        self.json.len()
    }

    pub(in crate::formats) fn rows(&self) -> Rows {
        let own = self.content.fields().into_iter().map(|(key, _)| key);
        self.json.rows(&COMMON_FIELDS.into_iter().chain(own).collect::<Vec<_>>())
    }
}

impl Signed for Statement {
    fn position(&self) -> Position {
        self.position
    }

    fn slot(&self) -> Cow<'static, str> {
        self.content.slot()
    }

    fn value(&self) -> Digest {
        self.content.value()
    }

    fn sender<'r>(&self, registry: &'r Registry) -> Result<&'r Signer, Fault> {
        registry.named("signer", &self.signer)
    }

    fn verifies(&self, key: &PublicKey, chain_id: &str) -> bool {
        *self.chain_id == *chain_id && self.verify(key)
    }
}

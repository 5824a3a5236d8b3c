//! Colibri's `COMMIT`, `REVEAL` and `VIEW_CHANGE`.

use super::{MessageType, Vote, signature};
use crate::crypto::{Json, Malformed, PublicKey, SecretKey};
use crate::formats::common::SignedJson;
use crate::formats::common::field::{self, required};
use crate::types::{Digest, keywords};

keywords! {
    /// Why a validator calls for another leader.
    #[non_exhaustive]
    pub enum ViewChangeReason {
        /// The leader proposed nothing in time.
        Timeout = "timeout",
        /// The leader signed two values.
        EquivocationObserved = "equivocation_observed",
        /// The leader's proposal cannot be read.
        MalformedProposal = "malformed_proposal",
    }
}

/// A signed `COMMIT`, `REVEAL` or `VIEW_CHANGE`.
///
/// Colibri does not publish their other fields. Each constructor takes those as the text of a JSON object, and they
/// are kept and signed as given.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message {
    body: Body,
    json: SignedJson,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Body {
    Commit,
    Reveal(Box<Vote>),
    ViewChange(ViewChangeReason),
}

impl Body {
    fn msg_type(&self) -> MessageType {
        match self {
            Self::Commit => MessageType::Commit,
            Self::Reveal(_) => MessageType::Reveal,
            Self::ViewChange(_) => MessageType::ViewChange,
        }
    }
}

impl Message {
    /// Signs a `COMMIT`.
    pub fn commit(fields: &str, key: &SecretKey) -> Result<Self, Malformed> {
        Self::sign(Body::Commit, fields, key)
    }

    /// Signs a `REVEAL` of `vote`, whose own signature is among the signed bytes.
    pub fn reveal(vote: Vote, fields: &str, key: &SecretKey) -> Result<Self, Malformed> {
        Self::sign(Body::Reveal(vote.into()), fields, key)
    }

    /// Signs a `VIEW_CHANGE`.
    pub fn view_change(reason: ViewChangeReason, fields: &str, key: &SecretKey) -> Result<Self, Malformed> {
        Self::sign(Body::ViewChange(reason), fields, key)
    }

    fn sign(body: Body, fields: &str, key: &SecretKey) -> Result<Self, Malformed> {
        let mut message = Self::new(body, &Json::parse(fields)?, Vec::new())?;
        signature::sign(&mut message.json, key).map(|()| message)
    }

    fn new(body: Body, fields: &Json<'_>, signature: Vec<u8>) -> Result<Self, Malformed> {
        if !matches!(fields, Json::Object(_)) {
            return Err(field::expected("an object", fields));
        }
        let vote;
        let mut defined = vec![("msg_type", Json::text(body.msg_type().as_str()))];
        match &body {
            Body::Commit => {}
            Body::Reveal(revealed) => {
                vote = revealed.to_json();
                defined.push(("vote", Json::parse(&vote)?));
            }
            Body::ViewChange(reason) => defined.push(("reason", Json::text(reason.as_str()))),
        }
        Ok(Self { json: SignedJson::merged(fields, &defined, signature)?, body })
    }

    /// Reads a message, without verifying it.
    pub fn from_json(text: &str) -> Result<Self, Malformed> {
        let json = Json::parse(text)?;
        let body = match required(&json, "msg_type", field::parsed)? {
            MessageType::Commit => Body::Commit,
            MessageType::Reveal => Body::Reveal(required(&json, "vote", Vote::read)?.into()),
            MessageType::ViewChange => Body::ViewChange(required(&json, "reason", field::parsed)?),
        };
        Self::new(body, &json, required(&json, "signature", field::hex)?)
    }

    /// The canonical JSON, signature included.
    pub fn to_json(&self) -> String {
        self.json.to_json()
    }

    /// Which of the three messages this is.
    pub fn msg_type(&self) -> MessageType {
        self.body.msg_type()
    }

    /// The vote of a `REVEAL`.
    pub fn vote(&self) -> Option<&Vote> {
        if let Body::Reveal(vote) = &self.body { Some(vote) } else { None }
    }

    /// The reason of a `VIEW_CHANGE`.
    pub fn reason(&self) -> Option<ViewChangeReason> {
        if let Body::ViewChange(reason) = self.body { Some(reason) } else { None }
    }

    /// The SHA-256 of the canonical JSON, signature included.
    pub fn hash(&self) -> Digest {
        Digest::of(self.to_json())
    }

    /// Whether `key` signed this message, and the vote in it if it is a `REVEAL`.
    pub fn verify(&self, key: &PublicKey) -> bool {
        signature::verify(&self.json, key) && self.vote().is_none_or(|vote| vote.verify(key))
    }
}

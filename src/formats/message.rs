//! One signed vote or statement in any format, before and after it is verified.

use std::borrow::Cow;

use super::input::{read_message, taken};
use super::pair::{Signed, forged};
use super::registry::Signer;
use super::{Fault, FaultCode, Registry, colibri, cometbft, native};
use crate::crypto::{Malformed, verify_batch};
use crate::types::{Digest, Format, Offence, Position, ValidatorId};

/// The views or rounds of a position in which a network commonly decides.
const KEPT_VIEWS: u64 = 64;

// The first byte of a stored message.
const COLIBRI: u8 = 1;
const COMETBFT: u8 = 2;
const NATIVE: u8 = 3;

/// One signed vote or statement in any format: parsed and normalised, but not verified.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message(pub(super) Body);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Body {
    Colibri(colibri::Vote),
    CometBft(cometbft::Vote),
    Native(native::Statement),
}

impl Message {
    /// Reads one message in one of `formats`. A Colibri `REVEAL` is read as its vote.
    pub fn parse(text: &str, formats: &[Format]) -> Result<Self, Fault> {
        let skipped = || Malformed::new("msg_type: a COMMIT or VIEW_CHANGE holds no vote; give a vote or a REVEAL");
        read_message(text, formats)?.ok_or_else(|| skipped().into())
    }

    /// The round or height that the message names.
    pub fn position(&self) -> Position {
        self.signed().position()
    }

    /// The format that the message is in.
    pub fn format(&self) -> Format {
        match self.0 {
            Body::Colibri(_) => Format::Colibri,
            Body::CometBft(_) => Format::CometBft,
            Body::Native(_) => Format::Native,
        }
    }

    pub(crate) fn as_cometbft(&self) -> Option<&cometbft::Vote> {
        if let Body::CometBft(vote) = &self.0 { Some(vote) } else { None }
    }

    /// The stored form: a tag, then protobuf for CometBFT and canonical JSON for the others.
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        match &self.0 {
            Body::Colibri(vote) => [&[COLIBRI], vote.to_json_as_given().as_bytes()].concat(),
            Body::CometBft(vote) => [&[COMETBFT], &vote.to_protobuf()[..]].concat(),
            Body::Native(statement) => [&[NATIVE], statement.to_json().as_bytes()].concat(),
        }
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Result<Self, Fault> {
        let damaged = || Malformed::new("a stored message is damaged; restore the database from a backup");
        let text = |bytes| str::from_utf8(bytes).map_err(|_| damaged());
        Ok(match bytes {
            [COLIBRI, json @ ..] => colibri::Vote::from_json(text(json)?)?.into(),
            [COMETBFT, protobuf @ ..] => cometbft::Vote::from_protobuf(protobuf).ok_or_else(damaged)?.into(),
            [NATIVE, json @ ..] => native::Statement::from_json(text(json)?)?.into(),
            _ => return Err(damaged().into()),
        })
    }

    /// What two values in this message's slot would be.
    pub(super) fn offence(&self) -> Option<Offence> {
        match &self.0 {
            Body::Colibri(_) | Body::CometBft(_) => Some(Offence::Equivocation),
            Body::Native(statement) => statement.content().conflict(),
        }
    }

    /// The consensus instance that a witness share is for.
    pub(crate) fn consensus_id(&self) -> Option<Digest> {
        let Body::Native(statement) = &self.0 else { return None };
        if let native::Content::Share { consensus_id, .. } = statement.content() { Some(*consensus_id) } else { None }
    }

    /// Verifies this message by itself.
    pub(crate) fn verify(self, registry: &Registry) -> Result<VerifiedMessage, Fault> {
        let sender = self.sender(registry)?;
        let is_signed = self.signed().is_signed_by(sender, registry);
        self.verdict(sender, is_signed)
    }

    /// Takes a vote as signed because a verified header pins its commit. It still convicts nobody unchecked, since a
    /// proof is always verified.
    pub(crate) fn pinned(self, registry: &Registry) -> Result<VerifiedMessage, Fault> {
        let sender = self.sender(registry)?;
        self.verdict(sender, true)
    }

    /// Equal for two messages of one slot exactly when they say the same.
    pub(crate) fn value(&self) -> Digest {
        self.signed().value()
    }

    fn verdict(self, sender: &Signer, is_signed: bool) -> Result<VerifiedMessage, Fault> {
        if !is_signed {
            return Err(forged(FaultCode::BadSignature, "the message"));
        }
        let (slot, value) = (self.signed().slot(), self.signed().value());
        Ok(VerifiedMessage { message: self, signer: sender.id.clone(), slot, value })
    }

    fn signed(&self) -> &dyn Signed {
        match &self.0 {
            Body::Colibri(vote) => vote,
            Body::CometBft(vote) => vote,
            Body::Native(statement) => statement,
        }
    }

    fn sender<'r>(&self, registry: &'r Registry) -> Result<&'r Signer, Fault> {
        taken(self.format(), registry.formats())?;
        if let Body::Native(statement) = &self.0 {
            statement.check_chain(registry)?;
        }
        self.signed().sender(registry)
    }
}

impl From<colibri::Vote> for Message {
    fn from(vote: colibri::Vote) -> Self {
        Self(Body::Colibri(vote))
    }
}

impl From<cometbft::Vote> for Message {
    /// The vote's extensions are dropped: its signature does not cover them, and a proof does not need them.
    fn from(vote: cometbft::Vote) -> Self {
        Self(Body::CometBft(vote.without_extensions()))
    }
}

impl From<native::Statement> for Message {
    fn from(statement: native::Statement) -> Self {
        Self(Body::Native(statement))
    }
}

/// A message that its signer did sign. Only verifying one makes it.
#[derive(Clone, Debug)]
pub(crate) struct VerifiedMessage {
    message: Message,
    signer: ValidatorId,
    slot: Cow<'static, str>,
    value: Digest,
}

impl VerifiedMessage {
    pub fn signer(&self) -> &ValidatorId {
        &self.signer
    }

    pub fn position(&self) -> Position {
        self.message.position()
    }

    pub fn format(&self) -> Format {
        self.message.format()
    }

    /// The slot within the position, as a proof of a conflict here would give it. No two formats share a text.
    pub fn slot(&self) -> &str {
        &self.slot
    }

    /// The view or round of the slot. None for a slot that has none: a Colibri vote, a vertex, a state root, a share.
    pub fn view(&self) -> Option<u64> {
        match &self.message.0 {
            Body::Colibri(_) => None,
            Body::CometBft(vote) => Some(vote.ballot().round.into()),
            Body::Native(statement) => statement.content().view(),
        }
    }

    /// Whether this is a witness share or a decryption share. A signer can open any number of such slots at one
    /// position, and no view puts them in order.
    pub fn is_share(&self) -> bool {
        matches!(&self.message.0, Body::Native(statement) if statement.content().is_share())
    }

    /// Whether this is one of the few slots that are kept however many others its signer has filled.
    pub fn is_always_kept(&self) -> bool {
        self.view().map_or(!self.is_share(), |view| view < KEPT_VIEWS)
    }

    pub fn value(&self) -> Digest {
        self.value
    }

    /// What two values in this slot would be, if anything.
    pub fn offence(&self) -> Option<Offence> {
        self.message.offence()
    }

    pub fn message(&self) -> &Message {
        &self.message
    }

    pub fn into_message(self) -> Message {
        self.message
    }
}

/// Verifies each message, and answers in the same order. The CometBFT votes among them are checked as one batch.
pub(crate) fn verify_messages(messages: Vec<Message>, registry: &Registry) -> Vec<Result<VerifiedMessage, Fault>> {
    let senders: Vec<_> = messages.iter().map(|message| message.sender(registry)).collect();
    let mut is_signed = vec![false; messages.len()];
    let (mut batched, mut claims) = (Vec::new(), Vec::new());
    for (index, (message, sender)) in messages.iter().zip(&senders).enumerate() {
        match (&message.0, sender) {
            (Body::CometBft(vote), Ok(sender)) => {
                batched.push(index);
                claims.push(vote.claim(sender.key(vote.position()), registry.chain_id(vote.position())));
            }
            (_, Ok(sender)) => is_signed[index] = message.signed().is_signed_by(sender, registry),
            (_, Err(_)) => {}
        }
    }
    for (index, holds) in batched.into_iter().zip(verify_batch(&claims)) {
        is_signed[index] = holds;
    }

    let checked = messages.into_iter().zip(senders).zip(is_signed);
    checked.map(|((message, sender), is_signed)| message.verdict(sender?, is_signed)).collect()
}

//! One signed vote or statement in any format, before and after it is verified.

use std::borrow::Cow;

use super::common::{Fault, FaultCode, Signer, bad_signature};
use super::registry::{Registry, check_supported};
use super::{AnyMessage, Format, colibri, cometbft, native};
use crate::crypto::{Malformed, verify_batch};
use crate::types::{Digest, Offence, Position, ValidatorId};

/// One signed vote or statement in any format: parsed and normalised, but not verified.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message(pub(super) AnyMessage);

impl Message {
    /// The round or height that the message names.
    pub fn position(&self) -> Position {
        self.0.get().position()
    }

    /// The format that the message is in.
    pub fn format(&self) -> Format {
        self.0.format()
    }

    /// For the code that follows a CometBFT chain, and packs its votes.
    pub(crate) fn as_cometbft(&self) -> Option<&cometbft::Vote> {
        if let AnyMessage::CometBft(vote) = &self.0 { Some(vote) } else { None }
    }

    /// The stored form: the format's tag, and then its own bytes.
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        [&[self.0.tag()], &self.0.get().to_stored()[..]].concat()
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Result<Self, Fault> {
        let message = bytes.split_first().and_then(|(tag, rest)| AnyMessage::from_stored(*tag, rest));
        let damaged = || Malformed::new("a stored message is damaged; restore the database from a backup").into();
        message.map(Self).ok_or_else(damaged)
    }

    /// Whether the stored form takes more than `limit` bytes, without writing it.
    pub(crate) fn is_stored_in_over(&self, limit: usize) -> bool {
        self.0.get().stored_len().is_some_and(|length| size_of::<u8>() + length > limit)
    }

    /// The consensus instance that a witness's share is for.
    pub(crate) fn consensus_id(&self) -> Option<Digest> {
        self.0.get().consensus_id()
    }

    /// Equal for two messages of one slot exactly when they say the same.
    pub(crate) fn value(&self) -> Digest {
        self.0.get().value()
    }

    /// Verifies this message by itself.
    pub(crate) fn verify(self, registry: &Registry) -> Result<VerifiedMessage, Fault> {
        let sender = self.sender(registry)?;
        let is_signed = self.0.get().is_signed_by(sender, &registry.keyring);
        self.into_verified(sender, is_signed)
    }

    /// Skips the signature check, for a vote of a commit whose hash is in a verified header. Nobody can be slashed on
    /// this trust, because a proof made of the vote is verified in full.
    pub(crate) fn pinned(self, registry: &Registry) -> Result<VerifiedMessage, Fault> {
        let sender = self.sender(registry)?;
        self.into_verified(sender, true)
    }

    fn into_verified(self, sender: &Signer, is_signed: bool) -> Result<VerifiedMessage, Fault> {
        if !is_signed {
            return Err(bad_signature(FaultCode::BadSignature, "the message"));
        }
        let slot = self.0.get().slot();
        let value = self.value();
        Ok(VerifiedMessage { message: self, signer: sender.id.clone(), slot, value })
    }

    fn sender<'r>(&self, registry: &'r Registry) -> Result<&'r Signer, Fault> {
        check_supported(self.format(), registry.formats())?;
        self.0.get().check_chain(&registry.keyring)?;
        self.0.get().sender(&registry.keyring)
    }
}

// Only a format whose types the library exports needs a conversion.

impl From<colibri::Vote> for Message {
    fn from(vote: colibri::Vote) -> Self {
        Self(AnyMessage::Colibri(vote))
    }
}

impl From<cometbft::Vote> for Message {
    /// The vote's extensions are dropped: its signature does not cover them, and a proof does not need them.
    fn from(vote: cometbft::Vote) -> Self {
        Self(AnyMessage::CometBft(vote.without_extensions()))
    }
}

impl From<native::Statement> for Message {
    fn from(statement: native::Statement) -> Self {
        Self(AnyMessage::Native(statement))
    }
}

/// A message that its signer did sign. Only verifying a [`Message`] makes one.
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

    /// Whether this slot is kept however many others its signer has filled at the position. That holds for the first
    /// 64 views or rounds, in which a network commonly decides, and for a slot that a position has only one of.
    pub fn is_always_kept(&self) -> bool {
        const KEPT_VIEWS: u64 = 64;
        let message = self.message.0.get();
        message.view().map_or(!message.is_share(), |view| view < KEPT_VIEWS)
    }

    pub fn value(&self) -> Digest {
        self.value
    }

    /// The offence that two values in this slot are, if any.
    pub fn offence(&self) -> Option<Offence> {
        self.message.0.get().offence()
    }

    pub fn message(&self) -> &Message {
        &self.message
    }

    pub fn into_message(self) -> Message {
        self.message
    }
}

/// Verifies each message, and answers in the same order. Those whose format allows it are checked as one batch.
pub(crate) fn verify_messages(messages: Vec<Message>, registry: &Registry) -> Vec<Result<VerifiedMessage, Fault>> {
    let senders: Vec<_> = messages.iter().map(|message| message.sender(registry)).collect();
    let mut is_signed = vec![false; messages.len()];
    let mut batched = Vec::new();
    let mut claims = Vec::new();
    for (index, (message, sender)) in messages.iter().zip(&senders).enumerate() {
        let Ok(sender) = sender else { continue };
        let message = message.0.get();
        let position = message.position();
        let key = sender.key(position);
        let chain_id = registry.keyring.chain_id(position);
        match message.batch_claim(key, chain_id) {
            Some(claim) => {
                batched.push(index);
                claims.push(claim);
            }
            None => is_signed[index] = message.verify_signature(key, chain_id),
        }
    }
    for (index, holds) in batched.into_iter().zip(verify_batch(&claims)) {
        is_signed[index] = holds;
    }

    let checked = messages.into_iter().zip(senders).zip(is_signed);
    checked.map(|((message, sender), is_signed)| message.into_verified(sender?, is_signed)).collect()
}

//! The keys by which an object shows itself to be an item, or a wrapper that is known.

use crate::crypto::Json;
use crate::formats::colibri::{self, MessageType};

/// What a body is searched for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sought {
    Evidence,
    Votes,
}

/// What a key says of its object or of its value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Key {
    /// Only a proof has it.
    Proof,
    /// Only a light-client attack has it.
    ConflictingBlock,
    /// Only other evidence that no portal verifies has it.
    Foreign,
    Statements,
    Offence,
    MsgType,
    /// A `msg_type` of one of Colibri's messages.
    Message,
    MerkleRoot,
    Kind,
    Signer,
    ValidatorAddress,
    Height,
    Signature,
    Signatures,
    Commit,
    Evidence,
    Votes,
    /// Another list in a node's answer, or the answer itself.
    Answer,
    Block,
    Tx,
    /// A REST answer gives its `block` or `tx` a second time under this key.
    Repeat,
    Bytes,
    /// A key of a known wrapper came twice, so the object has no one meaning.
    Ambiguous,
    Other,
}

impl Key {
    pub fn of(name: &str) -> Self {
        match &*Json::snake_case(name) {
            "signed_vote_a" | "signed_vote_b" | "vote_a" | "vote_b" | "VoteA" => Self::Proof,
            "conflicting_block" | "ConflictingBlock" => Self::ConflictingBlock,
            "header_1" | "header1" | "signed_header_1" | "attestation_1" | "first_header" => Self::Foreign,
            "statements" => Self::Statements,
            "offence" => Self::Offence,
            "msg_type" => Self::MsgType,
            "merkle_root" => Self::MerkleRoot,
            "kind" => Self::Kind,
            "signer" => Self::Signer,
            "validator_address" => Self::ValidatorAddress,
            "height" => Self::Height,
            "signature" => Self::Signature,
            "signatures" => Self::Signatures,
            "commit" | "last_commit" => Self::Commit,
            "evidence" => Self::Evidence,
            "votes" => Self::Votes,
            "result" | "blocks" => Self::Answer,
            "block" => Self::Block,
            "tx" | "txs" => Self::Tx,
            "sdk_block" | "tx_response" | "tx_responses" => Self::Repeat,
            "tx_bytes" | "body_bytes" | "value" => Self::Bytes,
            _ => Self::Other,
        }
    }

    /// What the value of `msg_type`, in its quotes, adds.
    pub fn of_msg_type(quoted: &str) -> Self {
        match quoted.trim_matches('"') {
            colibri::PROOF => Self::Proof,
            word if MessageType::ALL.iter().any(|known| known.as_str() == word) => Self::Message,
            _ => Self::Other,
        }
    }

    pub fn may_hold_protobuf(self) -> bool {
        matches!(self, Self::Tx | Self::Bytes | Self::Evidence)
    }
}

/// The keys that an object has shown so far.
#[derive(Clone, Copy, Default)]
pub(super) struct Keys(u32);

impl Keys {
    pub fn add(&mut self, key: Key) {
        if self.has(key) && matches!(key, Key::Answer | Key::Block | Key::Evidence | Key::Signatures) {
            self.add(Key::Ambiguous);
        }
        self.0 |= 1 << key as u32;
    }

    pub fn has(self, key: Key) -> bool {
        self.0 & (1 << key as u32) != 0
    }

    fn has_all(self, keys: &[Key]) -> bool {
        keys.iter().all(|key| self.has(*key))
    }

    pub fn is_proof(self) -> bool {
        self.has(Key::Proof) || self.has_all(&[Key::Statements, Key::Offence])
    }

    fn is_message(self) -> bool {
        self.has(Key::Message)
            || self.has_all(&[Key::MerkleRoot, Key::Signature])
            || self.has_all(&[Key::Kind, Key::Signer, Key::Signature])
            || self.has_all(&[Key::ValidatorAddress, Key::Height, Key::Signature])
    }

    /// Whether an object with `signatures`, which stands under the key `parent`, is a commit.
    pub fn is_commit(self, parent: Key) -> bool {
        parent == Key::Commit || self.has(Key::Height)
    }
}

impl Sought {
    /// Whether an object with these keys is an item, whatever further fields it has.
    pub fn is_item(self, keys: Keys) -> bool {
        keys.has(Key::Ambiguous)
            || match self {
                Self::Evidence => keys.is_proof() || keys.has(Key::ConflictingBlock) || keys.has(Key::Foreign),
                Self::Votes => keys.is_message(),
            }
    }

    /// Whether every object in an array under this key is meant as an item.
    pub fn holds_items(self, key: Key) -> bool {
        matches!((self, key), (Self::Evidence, Key::Evidence) | (Self::Votes, Key::Votes))
    }

    /// Whether an empty value under this key is a node's way to say that it has no items.
    pub fn is_list(self, key: Key) -> bool {
        self.holds_items(key) || matches!((self, key), (_, Key::Answer | Key::Block) | (Self::Votes, Key::Commit))
    }
}

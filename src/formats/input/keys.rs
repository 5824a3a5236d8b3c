//! The keys of the wrappers that are known, such as a node's answers. The formats' own keys are in `markers`.

use super::markers::MarkerMatches;

/// What a body is searched for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ItemKind {
    Evidence,
    Votes,
}

/// What a key says of its object or of its value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Key {
    /// Only a light-client attack has it.
    ConflictingBlock,
    /// Only other evidence that no portal verifies has it.
    Foreign,
    Height,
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
    /// `name` must be in snake case.
    pub fn of(name: &str) -> Self {
        match name {
            "conflicting_block" | "ConflictingBlock" => Self::ConflictingBlock,
            "header_1" | "header1" | "signed_header_1" | "attestation_1" | "first_header" => Self::Foreign,
            "height" => Self::Height,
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

    pub fn may_hold_protobuf(self) -> bool {
        matches!(self, Self::Tx | Self::Bytes | Self::Evidence)
    }
}

/// The keys of one object that have been read so far.
#[derive(Clone, Copy, Default)]
pub(super) struct Keys {
    /// One bit for each [`Key`].
    bits: u32,
    pub markers: MarkerMatches,
}

impl Keys {
    pub fn add(&mut self, key: Key) {
        if self.has(key) && matches!(key, Key::Answer | Key::Block | Key::Evidence | Key::Signatures) {
            self.add(Key::Ambiguous);
        }
        self.bits |= 1 << key as u32;
    }

    pub fn has(self, key: Key) -> bool {
        self.bits & (1 << key as u32) != 0
    }

    pub fn is_proof(self) -> bool {
        self.markers.is_proof
    }

    /// Whether an object with `signatures`, which stands under the key `parent`, is a commit.
    pub fn is_commit(self, parent: Key) -> bool {
        parent == Key::Commit || self.has(Key::Height)
    }
}

impl ItemKind {
    /// Whether an object with these keys is an item, whatever further fields it has.
    pub fn is_item(self, keys: Keys) -> bool {
        keys.has(Key::Ambiguous)
            || match self {
                Self::Evidence => keys.is_proof() || keys.has(Key::ConflictingBlock) || keys.has(Key::Foreign),
                Self::Votes => keys.markers.is_message,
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

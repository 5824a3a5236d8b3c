//! The three traits that a format's folder implements: for the format, for its message, and for its proof.

use std::borrow::Cow;
use std::fmt::Debug;

use super::{Fault, Keyring, SampleProof, SampleSigner, Shape, Signer};
use crate::crypto::{Json, Malformed, PublicKey, SignatureClaim};
use crate::types::{Digest, Name, Offence, Position, ValidatorId};

/// The fields of a signed message, each as its name and the text to show.
pub(crate) type Rows = Vec<(String, String)>;

/// The text of the field called `name`, or an empty text if there is none.
pub(crate) fn row<'r>(rows: &'r [(String, String)], name: &str) -> &'r str {
    rows.iter().find(|(key, _)| key == name).map_or("", |(_, text)| text)
}

/// An evidence format. A unit struct implements it.
///
/// That struct also has a constant `TAG: u8`, the first byte of its stored messages, which must never change. The list
/// matches on the tags, so the compiler warns if two formats share one.
pub(crate) trait EvidenceFormat {
    type Message: FormatMessage + Clone + Debug + Eq
    where
        Self: Sized;

    type Proof: FormatProof + Clone + Debug
    where
        Self: Sized;

    /// How to find this format's documents in a body.
    fn shape(&self) -> &'static Shape;

    /// Whether a document is meant as a message of this format. If it is incomplete, reading it says what is wrong.
    fn is_message(&self, json: &Json<'_>) -> bool;

    /// Whether a document is meant as a proof of this format, even an incomplete one.
    fn is_proof(&self, json: &Json<'_>) -> bool;

    /// `None` for a well-formed message that holds no vote, which is skipped.
    fn read_message(json: &Json<'_>) -> Result<Option<Self::Message>, Malformed>
    where
        Self: Sized;

    /// Reads what [`FormatMessage::to_stored`] wrote. `None` if the bytes are damaged.
    fn read_stored(bytes: &[u8]) -> Option<Self::Message>
    where
        Self: Sized;

    fn read_proof(json: &Json<'_>) -> Result<Self::Proof, Malformed>
    where
        Self: Sized;

    /// The proof that two messages of one signer and slot make, unverified. `None` if their kind never conflicts.
    fn proof_of(first: Self::Message, second: Self::Message) -> Option<Self::Proof>
    where
        Self: Sized;

    /// Whether a signature covers the chain id. If it does, the same slot on two chains is two slots.
    fn signs_chain_id(&self) -> bool;

    /// The address of a key, if this format's messages name their signer by address. See [`Keyring::by_address`].
    fn address(&self, _key: &PublicKey) -> Option<[u8; 20]> {
        None
    }

    /// The offences that a proof in this format can show.
    fn offences(&self) -> &'static [Offence] {
        &[Offence::Equivocation]
    }

    /// What the offender did, as the rest of a sentence that starts with its name. `first` is the
    /// [rows](FormatMessage::rows) of the proof's first message.
    fn describe(&self, offence: Offence, position: Position, first: &[(String, String)]) -> String;

    /// A signed vote for the hash of `value`, as JSON.
    fn sample_vote(&self, signer: &SampleSigner, position: Position, value: &str) -> Result<String, Fault>;

    /// A proof of one of [`Self::offences`], as JSON.
    fn sample_proof(&self, sample: SampleProof<'_>) -> Result<String, Fault>;

    /// A JSON object of OpenAPI schemas by name. Under `Proof`, `StoredProof` and `Vote` it has an `anyOf` of those
    /// that join these three unions of `openapi/formats.json`.
    fn schemas(&self) -> &'static str;
}

/// A signed message of one format.
///
/// Position, slot and value must come from signed bytes alone. Otherwise anybody could edit two honest messages into a
/// conflict.
pub(crate) trait FormatMessage {
    fn position(&self) -> Position;

    /// The kind of message and its slot within the position, such as `precommit/0`. Cases are stored under this text,
    /// so it never changes. No two formats may share a text.
    fn slot(&self) -> Cow<'static, str>;

    /// Equal for two messages of one slot exactly when they say the same.
    fn value(&self) -> Digest;

    /// The offence that two values in this slot are, if any.
    fn offence(&self) -> Option<Offence> {
        Some(Offence::Equivocation)
    }

    /// The view or round of the slot, if a position has several.
    fn view(&self) -> Option<u64> {
        None
    }

    /// Whether this is a share: a signer can open any number of such slots at one position, and no view orders them.
    fn is_share(&self) -> bool {
        false
    }

    /// The consensus instance that a witness's share is for.
    fn consensus_id(&self) -> Option<Digest> {
        None
    }

    /// Refuses a message that states another chain id than the one in force at its position.
    fn check_chain(&self, _keyring: &Keyring) -> Result<(), Fault> {
        Ok(())
    }

    /// The validator that the message claims to be from.
    fn sender<'k>(&self, keyring: &'k Keyring) -> Result<&'k Signer, Fault>;

    /// Whether `key` signed this message for `chain_id`.
    fn verify_signature(&self, key: &PublicKey, chain_id: &str) -> bool;

    /// The same check in a form that can join a batch, for a format that follows the rules of [`SignatureClaim`].
    fn batch_claim<'a>(&'a self, _key: &'a PublicKey, _chain_id: &str) -> Option<SignatureClaim<'a>> {
        None
    }

    /// Whether `signer` signed this message, with the key and the chain id of its position.
    fn is_signed_by(&self, signer: &Signer, keyring: &Keyring) -> bool {
        self.verify_signature(signer.key(self.position()), keyring.chain_id(self.position()))
    }

    /// The bytes that the database keeps after the format's tag.
    fn to_stored(&self) -> Vec<u8>;

    /// The length of the stored bytes. `None` if the format's signed messages are always small.
    fn stored_len(&self) -> Option<usize>;

    /// The fields, in the order in which a person should compare them.
    fn rows(&self) -> Rows;
}

/// A proof of one format.
pub(crate) trait FormatProof {
    fn hash(&self) -> Digest;

    /// The document to store, with only what the verdict depends on. Reading it must give the same text and hash again.
    fn normalised(&self) -> String;

    /// The reporter that the document names.
    fn reporter(&self) -> Option<&Name> {
        None
    }

    /// The signed messages, with the accused's first.
    fn messages(&self) -> Vec<&dyn FormatMessage>;

    /// Verifies the signatures and the offence. [`Pair`](super::Pair) does both for two messages.
    fn find_offence(&self, keyring: &Keyring) -> Result<ProvenOffence, Fault>;

    /// The proof without unsigned parts that should not be kept. `None` if it has none.
    fn trimmed(&self) -> Option<Self>
    where
        Self: Sized,
    {
        None
    }

    /// The proof with the same hash and with its messages spelt as they were signed. `None` if they already are.
    fn as_signed(&self, _keyring: &Keyring) -> Option<Self>
    where
        Self: Sized,
    {
        None
    }
}

/// The offence that a verified proof shows.
#[derive(Clone, Debug)]
pub(crate) struct ProvenOffence {
    pub offence: Offence,
    pub validator: ValidatorId,
    pub position: Position,
    pub slot: Cow<'static, str>,
    /// For a bad anchor, the validators that signed the other anchor.
    pub witnesses: Vec<ValidatorId>,
}

impl ProvenOffence {
    /// An offence in the slot of `message`.
    pub fn new(offence: Offence, accused: &Signer, message: &impl FormatMessage) -> Self {
        Self {
            offence,
            validator: accused.id.clone(),
            position: message.position(),
            slot: message.slot(),
            witnesses: Vec::new(),
        }
    }
}

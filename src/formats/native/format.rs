//! How the native format implements the interface of a format.

use std::borrow::Cow;

use super::{Content, Evidence, Statement, sample, verify};
use crate::crypto::{Json, Malformed, PublicKey};
use crate::formats::common::{
    EvidenceFormat, Fault, FaultCode, FormatMessage, FormatProof, Keyring, Marker, ProvenOffence, Rows, SampleProof,
    SampleSigner, Shape, Signer, has_any_key, row,
};
use crate::types::{Digest, Name, Offence, Position, excerpt};

pub(crate) struct Native;

impl Native {
    pub const TAG: u8 = 3;
}

const SHAPE: Shape = Shape {
    proof_key: "statements",
    message_key: "kind",
    proof_markers: &[Marker::Keys(&["statements", "offence"])],
    message_markers: &[Marker::Keys(&["kind", "signer", "signature"])],
    signs_any_field: false,
    is_tried_last: false,
};

impl EvidenceFormat for Native {
    type Message = Statement;
    type Proof = Evidence;

    fn shape(&self) -> &'static Shape {
        &SHAPE
    }

    fn is_message(&self, json: &Json<'_>) -> bool {
        has_any_key(json, &["kind", "signer"])
    }

    fn is_proof(&self, json: &Json<'_>) -> bool {
        has_any_key(json, &["statements", "offence"])
    }

    fn read_message(json: &Json<'_>) -> Result<Option<Statement>, Malformed> {
        Statement::read(json).map(Some)
    }

    fn read_stored(bytes: &[u8]) -> Option<Statement> {
        Statement::from_json(str::from_utf8(bytes).ok()?).ok()
    }

    fn read_proof(json: &Json<'_>) -> Result<Evidence, Malformed> {
        Evidence::read(json)
    }

    fn proof_of(first: Statement, second: Statement) -> Option<Evidence> {
        Evidence::of_conflict(first, second)
    }

    fn signs_chain_id(&self) -> bool {
        true
    }

    fn offences(&self) -> &'static [Offence] {
        &[
            Offence::Equivocation,
            Offence::BadStateRoot,
            Offence::BadAnchor,
            Offence::InvalidVertex,
            Offence::BadDecryptionShare,
        ]
    }

    fn describe(&self, offence: Offence, position: Position, first: &[(String, String)]) -> String {
        let at = format!("position {position}");
        match (offence, row(first, "kind")) {
            (Offence::BadStateRoot, _) => format!("signed two different state roots for {at}."),
            (Offence::BadAnchor, _) => {
                format!("signed a vertex at {at} that names another anchor than a quorum of the committee did.")
            }
            (Offence::InvalidVertex, _) => {
                format!("signed a vertex at {at} whose parents are out of order, or which repeats a parent or a batch.")
            }
            (Offence::BadDecryptionShare, _) => format!("signed a decryption share at {at} whose proof fails."),
            (_, "vertex") => format!("signed two conflicting vertices at {at}."),
            (_, kind) => format!("signed two conflicting {kind}s at {at}."),
        }
    }

    fn sample_vote(&self, signer: &SampleSigner, position: Position, value: &str) -> Result<String, Fault> {
        Ok(sample::vote(signer, position, value).to_json())
    }

    fn sample_proof(&self, sample: SampleProof<'_>) -> Result<String, Fault> {
        Ok(sample::evidence(sample)?.to_json())
    }

    fn schemas(&self) -> &'static str {
        include_str!("schemas.json")
    }
}

impl FormatMessage for Statement {
    fn position(&self) -> Position {
        Statement::position(self)
    }

    fn slot(&self) -> Cow<'static, str> {
        self.content().slot()
    }

    fn value(&self) -> Digest {
        self.content().value()
    }

    fn offence(&self) -> Option<Offence> {
        self.content().conflict()
    }

    fn view(&self) -> Option<u64> {
        match self.content() {
            Content::Vote { view, .. } | Content::Proposal { view, .. } => Some(*view),
            _ => None,
        }
    }

    fn is_share(&self) -> bool {
        matches!(self.content(), Content::Share { .. } | Content::DecryptionShare(_))
    }

    fn consensus_id(&self) -> Option<Digest> {
        if let Content::Share { consensus_id, .. } = self.content() { Some(*consensus_id) } else { None }
    }

    fn check_chain(&self, keyring: &Keyring) -> Result<(), Fault> {
        let ours = keyring.chain_id(self.position());
        if self.chain_id() == ours {
            return Ok(());
        }
        let detail = format!(
            "chain_id is {}, but at position {} this network is {}; send the statement to its own network",
            excerpt(self.chain_id()),
            self.position(),
            excerpt(ours),
        );
        Err(Fault::new(FaultCode::WrongChain, detail))
    }

    fn sender<'k>(&self, keyring: &'k Keyring) -> Result<&'k Signer, Fault> {
        keyring.by_id("signer", self.signer())
    }

    fn verify_signature(&self, key: &PublicKey, chain_id: &str) -> bool {
        self.chain_id() == chain_id && self.verify(key)
    }

    fn to_stored(&self) -> Vec<u8> {
        self.to_json().into_bytes()
    }

    fn stored_len(&self) -> Option<usize> {
        Some(self.json.len())
    }

    fn rows(&self) -> Rows {
        self.json.rows(&self.field_names())
    }
}

impl FormatProof for Evidence {
    fn hash(&self) -> Digest {
        Evidence::hash(self)
    }

    fn normalised(&self) -> String {
        self.to_json_without_reporter()
    }

    fn reporter(&self) -> Option<&Name> {
        Evidence::reporter(self)
    }

    fn messages(&self) -> Vec<&dyn FormatMessage> {
        self.statements().iter().map(|statement| statement as _).collect()
    }

    fn find_offence(&self, keyring: &Keyring) -> Result<ProvenOffence, Fault> {
        verify::find_offence(self, keyring)
    }
}

//! Telling from a document's keys which format it is in, and reading it.

use crate::crypto::{Json, Malformed};
use crate::formats::common::{
    EvidenceFormat, Fault, FaultCode, MAX_ITEM_BYTES, Marker, Shape, field, has_any_key, text_of,
};
use crate::formats::registry::{check_supported, unsupported};
use crate::formats::{AnyMessage, AnyProof, Format, Message, Proof, cometbft};
use crate::types::{excerpt, join_words};

/// Any two messages of this size fit in one proof.
const MAX_MESSAGE_BYTES: usize = MAX_ITEM_BYTES / 2 - 1024;

/// Evidence that no portal can verify, with the keys that identify it.
const FOREIGN: &[(&[&str], &str)] = &[
    (&["VoteA", "VoteB"], "Tendermint 0.33 (amino) evidence"),
    (
        &["light_client_attack_evidence", "ConflictingBlock", "conflicting_block"],
        "CometBFT light-client attack evidence (post it to /votes, which reads its commit)",
    ),
    (
        &["header_1", "header_2", "header1"],
        "IBC light-client misbehaviour (post it to /votes, which reads its commits)",
    ),
    (&["consensus_address"], "a Cosmos SDK Equivocation record, which has no signatures"),
    (&["signed_header_1", "signed_header_2"], "an Ethereum proposer slashing"),
    (&["attestation_1", "attestation_2"], "an Ethereum attester slashing"),
    (&["set_id"], "a GRANDPA equivocation"),
    (&["first_header"], "a BABE equivocation"),
];

/// The formats in the order in which a document is tried against them.
pub(crate) fn recognition_order() -> impl Iterator<Item = (Format, &'static dyn EvidenceFormat)> {
    formats_tried(false).chain(formats_tried(true))
}

fn formats_tried(is_last: bool) -> impl Iterator<Item = (Format, &'static dyn EvidenceFormat)> {
    Format::implemented().filter(move |(_, format)| format.shape().is_tried_last == is_last)
}

fn shapes() -> impl Iterator<Item = &'static Shape> {
    Format::implemented().map(|(_, format)| format.shape())
}

/// Reads a proof in whichever format it is in, if that is one of `formats`.
pub(super) fn proof(json: Json<'_>, formats: &[Format]) -> Result<Proof, Fault> {
    let keeps_keys = shapes().any(|shape| shape.signs_any_field && has_any_key(&json, &[shape.proof_key]));
    let json = &if keeps_keys { json } else { json.snake_cased()? };
    let find = |is_last| formats_tried(is_last).find(|(_, format)| format.is_proof(json)).map(|(format, _)| format);
    let format = match find(false) {
        Some(format) => format,
        None => match foreign(json).or_else(|| foreign(cometbft::unwrapped(json))) {
            Some(name) => return Err(unsupported(name, formats)),
            None => find(true).ok_or_else(|| no_evidence(json))?,
        },
    };
    check_supported(format, formats)?;
    Proof::new(AnyProof::read(format, json)?)
}

/// Reads a message in whichever format it is in, if that is one of `formats`. `None` if it holds no vote.
pub(super) fn message(json: Json<'_>, formats: &[Format]) -> Result<Option<Message>, Fault> {
    let keeps_keys = shapes().any(|shape| shape.signs_any_field && names_a_message(&json, shape));
    let json = &if keeps_keys { json } else { json.snake_cased()? };
    if is_whole_proof(json) {
        return Err(Malformed::new("this is a whole proof, not one signed message; submit it as evidence").into());
    }
    let (format, _) =
        recognition_order().find(|(_, format)| format.is_message(json)).ok_or_else(|| no_message(json))?;
    check_supported(format, formats)?;
    let Some(message) = AnyMessage::read(format, json)? else { return Ok(None) };
    if message.get().stored_len().is_some_and(|length| length > MAX_MESSAGE_BYTES) {
        let detail = format!("the message is over {MAX_MESSAGE_BYTES} bytes, so two would not fit in one proof");
        return Err(Fault::new(FaultCode::TooLarge, detail));
    }
    Ok(Some(Message(message)))
}

/// Whether the document has the key of a format's vote, or the key that gives the type of its other messages.
fn names_a_message(json: &Json<'_>, shape: &Shape) -> bool {
    let is_type_key =
        |key| shape.message_markers.iter().any(|marker| matches!(marker, Marker::Value(it, _) if *it == key));
    json.members().any(|(key, _)| key == shape.message_key || is_type_key(key))
}

fn is_whole_proof(json: &Json<'_>) -> bool {
    // A vote with further fields of any name may also have the key of a proof.
    let is_vote = shapes().any(|shape| shape.signs_any_field && has_any_key(json, &[shape.message_key]));
    !is_vote && {
        let inner = cometbft::unwrapped(json);
        shapes().any(|shape| has_any_key(inner, &[shape.proof_key]))
    }
}

fn foreign(json: &Json<'_>) -> Option<&'static str> {
    let key = match text_of(json, "type").or_else(|| text_of(json, "@type")) {
        Some("tendermint/LightClientAttackEvidence") => "conflicting_block",
        Some("/cosmos.evidence.v1beta1.Equivocation" | "cosmos-sdk/Equivocation") => "consensus_address",
        _ => "",
    };
    FOREIGN.iter().find(|(keys, _)| keys.contains(&key) || has_any_key(json, keys)).map(|(_, name)| *name)
}

fn no_message(json: &Json<'_>) -> Malformed {
    let keys = join_words(shapes().map(|shape| shape.message_key), "or");
    let what = format!("a signed message (with {keys}) or a document that holds one, such as a node's /commit answer");
    node_error(json).map_or_else(|| field::expected(&what, json), Malformed::new)
}

fn no_evidence(json: &Json<'_>) -> Fault {
    if !matches!(json, Json::Object(_)) {
        return field::expected("a proof, which is a JSON object", json).into();
    }
    let detail = node_error(json).unwrap_or_else(|| {
        if has_any_key(json, &["signature"]) {
            "this is one signed message, not a proof; put it in a proof, or submit it as a vote".into()
        } else {
            let keys = Format::implemented().map(|(name, format)| format!("{} ({name})", format.shape().proof_key));
            format!("the document holds no evidence; a proof has {}", join_words(keys, "or"))
        }
    });
    Fault::new(FaultCode::NoEvidence, detail)
}

fn node_error(json: &Json<'_>) -> Option<String> {
    let error = json.get("error")?;
    let said = text_of(error, "data").or_else(|| text_of(error, "message")).or_else(|| error.as_str())?;
    Some(format!("this is a node's error answer ({}); ask the node again", excerpt(said)))
}

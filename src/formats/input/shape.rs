//! Telling from a document's keys which format it is in.

use crate::crypto::{Json, Malformed};
use crate::formats::proof::Body;
use crate::formats::{Fault, FaultCode, MAX_ITEM_BYTES, Message, Proof, colibri, cometbft, field, native};
use crate::types::{Format, excerpt};

/// Any two messages of this size fit in one proof.
const MAX_MESSAGE_BYTES: usize = MAX_ITEM_BYTES / 2 - 1024;

/// Evidence that no portal can verify, by the keys that give it away.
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

pub(super) fn proof(json: Json<'_>, formats: &[Format]) -> Result<Proof, Fault> {
    let json = &respelt(json, "signed_vote_a")?;
    let inner = cometbft::unwrapped(json);
    let body = if has(json, &["signed_vote_a", "signed_vote_b"]) || text(json, "msg_type") == Some(colibri::PROOF) {
        taken(Format::Colibri, formats)?;
        Body::Colibri(colibri::Proof::read(json)?.into())
    } else if has(json, &["statements", "offence"]) {
        taken(Format::Native, formats)?;
        Body::Native(native::Evidence::read(json)?)
    } else if let Some(name) = foreign(json).or_else(|| foreign(inner)) {
        return Err(unsupported(name, formats));
    } else if has(inner, &["vote_a", "vote_b"])
        || has(json, &["duplicate_vote_evidence"])
        || text(json, "type") == Some(cometbft::EVIDENCE_TYPE)
    {
        taken(Format::CometBft, formats)?;
        Body::CometBft(cometbft::Evidence::read(json)?.into())
    } else {
        return Err(no_evidence(json));
    };
    Proof::new(body)
}

pub(super) fn message(json: Json<'_>, formats: &[Format]) -> Result<Option<Message>, Fault> {
    let json = &if has(&json, &["msg_type"]) { json } else { respelt(json, "merkle_root")? };
    // A Colibri vote may have further fields of any name, so its own are looked for first.
    if !has(json, &["merkle_root"]) && has(cometbft::unwrapped(json), &["signed_vote_a", "statements", "vote_a"]) {
        Err(Malformed::new("this is a whole proof, not one signed message; submit it as evidence").into())
    } else if has(json, &["merkle_root", "sender_id", "round_id", "msg_type"]) {
        taken(Format::Colibri, formats)?;
        let Some(vote) = colibri::vote_in(json)? else { return Ok(None) };
        fits(vote.json_len()).map(|()| Some(vote.into()))
    } else if has(json, &["kind", "signer"]) {
        taken(Format::Native, formats)?;
        let statement = native::Statement::read(json)?;
        fits(statement.json_len()).map(|()| Some(statement.into()))
    } else if has(json, &["validator_address", "block_id"]) {
        taken(Format::CometBft, formats)?;
        Ok(Some(cometbft::Vote::read(json)?.into()))
    } else {
        let what = "a signed message (with merkle_root, validator_address or kind) or a document that holds one, such as a node's /commit answer";
        Err(node_error(json).map_or_else(|| field::expected(what, json), Malformed::new).into())
    }
}

/// The document in snake case. One with Colibri's `own_key` is left alone, since its further keys are signed as given.
fn respelt<'a>(json: Json<'a>, own_key: &str) -> Result<Json<'a>, Malformed> {
    if has(&json, &[own_key]) { Ok(json) } else { json.snake_cased() }
}

pub(in crate::formats) fn taken(format: Format, formats: &[Format]) -> Result<(), Fault> {
    if formats.contains(&format) { Ok(()) } else { Err(unsupported(&format!("in the {format} format"), formats)) }
}

fn fits(length: usize) -> Result<(), Fault> {
    if length > MAX_MESSAGE_BYTES {
        let detail = format!("the message is over {MAX_MESSAGE_BYTES} bytes, so two would not fit in one proof");
        return Err(Fault::new(FaultCode::TooLarge, detail));
    }
    Ok(())
}

fn has(json: &Json<'_>, keys: &[&str]) -> bool {
    json.members().any(|(key, _)| keys.contains(&key))
}

fn text<'j>(json: &'j Json<'_>, key: &str) -> Option<&'j str> {
    json.get(key)?.as_str()
}

fn foreign(json: &Json<'_>) -> Option<&'static str> {
    let key = match text(json, "type").or_else(|| text(json, "@type")) {
        Some("tendermint/LightClientAttackEvidence") => "conflicting_block",
        Some("/cosmos.evidence.v1beta1.Equivocation" | "cosmos-sdk/Equivocation") => "consensus_address",
        _ => "",
    };
    FOREIGN.iter().find(|(keys, _)| keys.contains(&key) || has(json, keys)).map(|(_, name)| *name)
}

fn unsupported(what: &str, formats: &[Format]) -> Fault {
    let taken: Vec<_> = formats.iter().map(|format| format.as_str()).collect();
    let detail = format!("this is {what}, and this network takes only these formats: {}", taken.join(", "));
    Fault::new(FaultCode::UnsupportedFormat, detail)
}

fn no_evidence(json: &Json<'_>) -> Fault {
    if !matches!(json, Json::Object(_)) {
        return field::expected("a proof, which is a JSON object", json).into();
    }
    let detail = node_error(json).unwrap_or_else(|| {
        if has(json, &["signature"]) {
            "this is one signed message, not a proof; put it in a proof, or submit it as a vote".into()
        } else {
            "the document holds no evidence; a proof has signed_vote_a (colibri), vote_a (cometbft) or statements (native)"
                .into()
        }
    });
    Fault::new(FaultCode::NoEvidence, detail)
}

fn node_error(json: &Json<'_>) -> Option<String> {
    let error = json.get("error")?;
    let said = text(error, "data").or_else(|| text(error, "message")).or_else(|| error.as_str())?;
    Some(format!("this is a node's error answer ({}); ask the node again", excerpt(said)))
}

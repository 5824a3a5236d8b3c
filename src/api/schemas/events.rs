//! The schemas of the journal's events.

use serde_json::{Value, json};

use super::components::{Schemas, pascal_case, reference};
use crate::rules::chain::HeaderInput;
use crate::rules::records::journal::{self, EventType};
use crate::rules::records::network::Governance;
use crate::rules::records::validator::Registration;

pub(super) fn add(schemas: &mut Schemas<'_>) {
    let mut common = schemas.0["Event"].clone();
    common["properties"]["input"] = input(schemas);
    let variant = |kind: &EventType| {
        let mut event = common.clone();
        event["description"] = format!("The event `{kind}`.").into();
        event["properties"]["type"] = json!({"type": "string", "const": kind});
        event["properties"]["data"] = data(schemas, *kind);
        (kind.as_str(), schemas.insert(&(pascal_case(kind.as_str()) + "Event"), event))
    };
    let variants = EventType::ALL.iter().map(variant).collect();
    schemas.insert_union("Event", "One entry of the journal. Its `type` says what `data` holds.", variants);
}

fn data(schemas: &mut Schemas<'_>, kind: EventType) -> Value {
    match kind {
        EventType::Genesis => genesis(schemas),
        EventType::CaseFrozen | EventType::CaseRecorded => schemas.of::<journal::CaseOpened>(),
        EventType::CaseAliased => schemas.of::<journal::CaseAliased>(),
        EventType::CaseReduced | EventType::CaseVoided => schemas.of::<journal::CaseAmended>(),
        EventType::CaseFinalized => schemas.of::<journal::SlashReceipt>(),
        EventType::CaseReplied => schemas.of::<journal::CaseReplied>(),
        EventType::ActionApproved | EventType::ActionExecuted => schemas.of::<journal::ActionSigned>(),
        EventType::CommitteeChanged => schemas.insert("CommitteeChanged", committee()),
        EventType::ValidatorUnjailed => schemas.of::<journal::Unjailed>(),
        EventType::StakeReleased => schemas.of::<journal::StakeReleased>(),
        EventType::ChainHeader => schemas.of::<journal::HeaderJournalled>(),
        EventType::Outage => schemas.of::<journal::Outage>(),
    }
}

fn list_of(items: Value) -> Value {
    json!({"type": "array", "items": items})
}

fn input(schemas: &mut Schemas<'_>) -> Value {
    let input = json!({
        "type": "object",
        "description": "What caused the event: a `proof` with its `reporter`, an `action`, or a chain's `header`.",
        "properties": {
            "proof": reference("StoredProof"),
            "reporter": reference("Name"),
            "action": reference("SignedAction"),
            "header": schemas.of::<HeaderInput>(),
        },
    });
    schemas.insert("EventInput", input)
}

fn committee() -> Value {
    json!({
        "type": "object",
        "description": "The `data` of `committee.changed`.",
        "required": ["epoch", "members"],
        "properties": {"epoch": {"type": "integer"}, "members": list_of(reference("ValidatorId"))},
    })
}

fn genesis(schemas: &mut Schemas<'_>) -> Value {
    let network = json!({
        "type": "object",
        "description": "The network file, with its policy spelt out.",
        "required": [
            "chain_id", "formats", "genesis_time", "first_position", "position_ms", "observers", "governance", "policy",
            "validators",
        ],
        "properties": {
            "chain_id": reference("Name"),
            "formats": list_of(reference("Format")),
            "genesis_time": reference("Timestamp"),
            "first_position": reference("Position"),
            "position_ms": {"type": "integer"},
            "trusted_hash": reference("Digest"),
            "observers": list_of(reference("PublicKey")),
            "governance": schemas.of::<Governance>(),
            "policy": reference("PolicySettings"),
            "validators": list_of(schemas.of::<Registration>()),
        },
    });
    let data = json!({
        "type": "object",
        "description": "The `data` of `genesis`.",
        "required": ["sandbox", "network"],
        "properties": {"sandbox": {"type": "boolean"}, "network": schemas.insert("NetworkFile", network)},
    });
    schemas.insert("Genesis", data)
}

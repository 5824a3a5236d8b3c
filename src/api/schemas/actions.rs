//! The schemas of signed actions.

use serde_json::{Value, json};

use super::components::{Schemas, for_each_value, pascal_case, reference};
use crate::rules::policy::{OffencePolicy, Policy};
use crate::rules::records::action::{ActionType, Signature};
use utoipa::ToSchema;

pub(super) fn add(schemas: &mut Schemas<'_>) {
    add_settings(schemas);
    let variant = |kind: &ActionType| {
        let name = pascal_case(kind.as_str()) + "Action";
        (kind.as_str(), schemas.insert(&name, body(*kind)))
    };
    let variants = ActionType::ALL.iter().map(variant).collect();
    let body =
        schemas.insert_union("ActionBody", "What is signed. An answer gives it spelt as it was signed.", variants);
    let signatures = json!({"type": "array", "items": schemas.of::<Signature>()});
    let properties = json!({"body": body, "signatures": signatures});
    schemas.insert(
        "SignedAction",
        json!({"type": "object", "required": ["body", "signatures"], "properties": properties}),
    );
}

/// The fields of one type of action, with those that every body has.
fn body(kind: ActionType) -> Value {
    let mut schema = json!(kind.fields_schema());
    for_each_value(&mut schema, &|field| {
        if ["Amount", "Position"].iter().any(|name| field.get("$ref") == reference(name).get("$ref")) {
            field["$ref"] = reference("WholeNumber")["$ref"].take();
        }
    });
    if kind == ActionType::SetPolicy {
        schema["properties"]["policy"] = reference("PolicySettings");
    }
    for (name, is_required, field) in [
        ("chain_id", true, json!({"type": "string", "description": "Always the network file's."})),
        ("sandbox", false, json!({"type": "boolean", "description": "True for a sandbox portal, and only for one."})),
        ("nonce", true, json!({"type": "string", "description": "Any text. It tells two like actions apart."})),
        ("expires_at", true, reference("Timestamp")),
        ("type", true, json!({"type": "string", "const": kind})),
    ] {
        schema["properties"][name] = field;
        if let Some(required) = schema["required"].as_array_mut().filter(|_| is_required) {
            required.push(name.into());
        }
    }
    schema
}

/// A policy in which any setting may be left out.
fn add_settings(schemas: &mut Schemas<'_>) {
    let optional = |name: &str| {
        let mut schema = schemas.0[name].clone();
        schema.as_object_mut().and_then(|schema| schema.remove("required"));
        schema
    };
    let mut policy = optional(&Policy::name());
    let offence = optional(&OffencePolicy::name());
    policy["description"] = "Some settings of the policy.".into();
    policy["properties"]["offences"]["additionalProperties"] = schemas.insert("OffenceSettings", offence);
    schemas.insert("PolicySettings", policy);
}

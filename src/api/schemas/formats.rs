//! The schemas of proofs and votes: each format's own, and the wrappers and unions of `openapi/formats.json`.

use serde_json::{Map, Value};

use super::components::Schemas;
use crate::formats::{Format, recognition_order};

pub(super) fn add(schemas: &mut Schemas<'_>) {
    let listed: Vec<_> = Format::implemented().map(|(_, format)| parse(format.schemas())).collect();
    let as_tried: Vec<_> = recognition_order().map(|(_, format)| parse(format.schemas())).collect();
    let mut common = parse(include_str!("../../../openapi/formats.json"));
    // A generated client takes the first member of a union that fits, so proofs go in the order that the portal tries.
    for (union, formats) in [("Proof", &as_tried), ("StoredProof", &as_tried), ("Vote", &listed)] {
        let members = formats.iter().chain([&common]).flat_map(|file| members_of(&file[union])).cloned().collect();
        common[union]["anyOf"] = Value::Array(members);
    }
    // The whole unions come last, and so replace each format's part of them.
    schemas.0.extend(listed.into_iter().flatten().chain(common));
}

fn parse(file: &str) -> Map<String, Value> {
    serde_json::from_str(file).expect("a file of schemas is a JSON object")
}

fn members_of(union: &Value) -> &[Value] {
    union["anyOf"].as_array().expect("a union has an anyOf")
}

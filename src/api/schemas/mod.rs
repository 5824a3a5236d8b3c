//! The schemas that no Rust type gives by itself: proofs, actions and events are kept as the JSON that was signed.
//!
//! Each variant is a component with a name, so that a generated client has a class for it.

mod actions;
mod events;

use serde_json::{Map, Value, json};
use utoipa::ToSchema;

/// The document's `components.schemas`.
pub(super) struct Schemas<'a>(pub &'a mut Map<String, Value>);

fn reference(name: &str) -> Value {
    json!({"$ref": format!("#/components/schemas/{name}")})
}

/// `case.frozen` as `CaseFrozen`.
fn pascal_case(word: &str) -> String {
    word.split(['.', '_']).flat_map(|part| [part[..1].to_uppercase(), part[1..].to_owned()]).collect()
}

/// Calls `visit` on a value and on all that is inside it.
pub(super) fn for_each_value(value: &mut Value, visit: &impl Fn(&mut Value)) {
    visit(value);
    match value {
        Value::Object(members) => members.values_mut().for_each(|member| for_each_value(member, visit)),
        Value::Array(items) => items.iter_mut().for_each(|item| for_each_value(item, visit)),
        _ => {}
    }
}

impl Schemas<'_> {
    pub fn complete(mut self) {
        let formats: Map<String, Value> =
            serde_json::from_str(include_str!("../../../openapi/formats.json")).expect("the file is a JSON object");
        self.0.extend(formats);
        actions::add(&mut self);
        events::add(&mut self);
        self.name_batch_results();
        self.complete_pages();
        self.0["Action"]["properties"]["body"] = reference("ActionBody");
        let proof = &mut self.0["Case"]["properties"]["proof"];
        *proof = json!({"description": proof["description"], "anyOf": [reference("StoredProof"), reference("SignedAction")]});
    }

    /// Adds a component, and gives a reference to it.
    fn insert(&mut self, name: &str, schema: Value) -> Value {
        self.0.insert(name.into(), schema);
        reference(name)
    }

    /// Adds the schema of a type with those that it refers to, and gives a reference to it.
    fn of<T: ToSchema>(&mut self) -> Value {
        let mut inner = Vec::new();
        T::schemas(&mut inner);
        for (name, schema) in inner {
            self.0.entry(name).or_insert_with(|| json!(schema));
        }
        self.insert(&T::name(), json!(T::schema()))
    }

    /// Adds `name` as one of the `variants`, each with the word that its `type` holds and a reference.
    fn insert_union(&mut self, name: &str, description: &str, variants: Vec<(&str, Value)>) -> Value {
        let mapping: Map<_, _> = variants.iter().map(|(word, it)| (word.to_string(), it["$ref"].clone())).collect();
        let references: Vec<_> = variants.into_iter().map(|(_, reference)| reference).collect();
        let discriminator = json!({"propertyName": "type", "mapping": mapping});
        self.insert(name, json!({"description": description, "oneOf": references, "discriminator": discriminator}))
    }

    fn name_batch_results(&mut self) {
        for (index, name) in ["BatchTaken", "BatchRefused"].into_iter().enumerate() {
            let variant = std::mem::replace(&mut self.0["BatchResult"]["oneOf"][index], reference(name));
            self.insert(name, variant);
        }
    }

    /// utoipa copies an item's schema into its page, of which a generator would make a second type.
    fn complete_pages(&mut self) {
        for (name, page) in self.0.iter_mut() {
            let Some(item) = name.strip_prefix("Page_") else { continue };
            page["properties"]["items"]["items"] = reference(item);
            page["properties"]["warnings"] = json!({
                "description": "Only if the request names a parameter or a validator that the portal does not know.",
                "type": "array",
                "items": {"type": "string"},
            });
        }
    }
}

//! The OpenAPI document's named schemas, and the tools to add to them.

use serde_json::{Map, Value, json};
use utoipa::ToSchema;

/// The document's `components.schemas`.
pub(in crate::api) struct Schemas<'a>(pub &'a mut Map<String, Value>);

pub(super) fn reference(name: &str) -> Value {
    json!({"$ref": format!("#/components/schemas/{name}")})
}

/// `case.frozen` as `CaseFrozen`.
pub(super) fn pascal_case(word: &str) -> String {
    word.split(['.', '_']).flat_map(|part| [part[..1].to_uppercase(), part[1..].to_owned()]).collect()
}

/// Calls `visit` on a value and on all that is inside it.
pub(in crate::api) fn for_each_value(value: &mut Value, visit: &impl Fn(&mut Value)) {
    visit(value);
    match value {
        Value::Object(members) => members.values_mut().for_each(|member| for_each_value(member, visit)),
        Value::Array(items) => items.iter_mut().for_each(|item| for_each_value(item, visit)),
        _ => {}
    }
}

impl Schemas<'_> {
    /// Adds a component, and gives a reference to it.
    pub(super) fn insert(&mut self, name: &str, schema: Value) -> Value {
        self.0.insert(name.into(), schema);
        reference(name)
    }

    /// Adds the schema of a type with those that it refers to, and gives a reference to it.
    pub(super) fn of<T: ToSchema>(&mut self) -> Value {
        let mut inner = Vec::new();
        T::schemas(&mut inner);
        for (name, schema) in inner {
            self.0.entry(name).or_insert_with(|| json!(schema));
        }
        self.insert(&T::name(), json!(T::schema()))
    }

    /// Adds `name` as one of the `variants`, each with the word that its `type` holds and a reference.
    pub(super) fn insert_union(&mut self, name: &str, description: &str, variants: Vec<(&str, Value)>) -> Value {
        let mapping: Map<_, _> = variants.iter().map(|(word, it)| (word.to_string(), it["$ref"].clone())).collect();
        let references: Vec<_> = variants.into_iter().map(|(_, reference)| reference).collect();
        let discriminator = json!({"propertyName": "type", "mapping": mapping});
        self.insert(name, json!({"description": description, "oneOf": references, "discriminator": discriminator}))
    }
}

//! The schemas that no Rust type gives by itself: proofs, actions and events are kept as the JSON that was signed.
//!
//! Each variant is a component with a name, so that a generated client has a class for it.

mod actions;
mod components;
mod events;
mod formats;

use serde_json::json;

use self::components::reference;
pub(super) use self::components::{Schemas, for_each_value};

impl Schemas<'_> {
    pub fn complete(mut self) {
        formats::add(&mut self);
        actions::add(&mut self);
        events::add(&mut self);
        self.name_batch_results();
        self.complete_pages();
        self.0["Action"]["properties"]["body"] = reference("ActionBody");
        let proof = &mut self.0["Case"]["properties"]["proof"];
        *proof = json!({"description": proof["description"], "anyOf": [reference("StoredProof"), reference("SignedAction")]});
    }

    fn name_batch_results(&mut self) {
        for (index, name) in ["BatchTaken", "BatchRefused"].into_iter().enumerate() {
            let variant = std::mem::replace(&mut self.0["BatchResult"]["oneOf"][index], reference(name));
            self.insert(name, variant);
        }
    }

    /// utoipa inlines the item's schema in a page, and a client generator would make a second type of that copy.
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

//! Finding the first value in which untrusted JSON differs from ours.

use serde_json::Value;

use super::finding::Finding;
use crate::crypto::Json;
use crate::types::excerpt;

#[derive(Debug, PartialEq)]
pub(super) struct Difference {
    path: Vec<String>,
    ours: String,
    theirs: String,
}

/// Parses two texts that should be equal. It refuses repeated keys, since parsers disagree on what they mean.
pub(super) fn parse_both(ours: &str, theirs: &str) -> Result<(Value, Value), String> {
    // Parsed JSON takes many times the memory of its text.
    if theirs.len() > 8 * ours.len() + (1 << 20) {
        return Err(format!("it has {} bytes, where {} are expected", theirs.len(), ours.len()));
    }
    let parse = |text| Json::parse(text).map(|json| json.to_value()).map_err(|why| why.to_string());
    match parse(ours) {
        Ok(ours) => Ok((ours, parse(theirs)?)),
        // A proof at the nesting limit exceeds that limit inside a response, so fall back on serde's parser.
        Err(_) => {
            let parse = |text| serde_json::from_str(text).map_err(|why| why.to_string());
            Ok((parse(ours)?, parse(theirs)?))
        }
    }
}

impl Difference {
    /// A member that only `theirs` has is no difference: a newer portal may add fields.
    pub fn between(ours: &Value, theirs: &Value) -> Option<Self> {
        Self::find(Some(ours), Some(theirs))
    }

    fn find(ours: Option<&Value>, theirs: Option<&Value>) -> Option<Self> {
        match (ours, theirs) {
            (Some(Value::Object(ours)), Some(Value::Object(theirs))) => {
                // Compare the identifying fields first: if one of them differs, it explains all other differences.
                let identity = ["seq", "type", "id", "hash", "reporter", "time"].map(|name| ours.get_key_value(name));
                let mut members = identity.into_iter().flatten().chain(ours);
                members.find_map(|(name, ours)| Some(Self::find(Some(ours), theirs.get(name))?.under(name)))
            }
            (Some(Value::Array(ours)), Some(Value::Array(theirs))) => (0..ours.len().max(theirs.len()))
                .find_map(|index| Some(Self::find(ours.get(index), theirs.get(index))?.under(&index.to_string()))),
            _ => (ours != theirs).then(|| Self { path: Vec::new(), ours: describe(ours), theirs: describe(theirs) }),
        }
    }

    fn under(mut self, name: &str) -> Self {
        self.path.insert(0, name.escape_debug().take(80).collect());
        self
    }

    /// The index of the page's item that has the difference, if it is in one.
    pub fn item(&self) -> Option<usize> {
        self.path.get(1).filter(|_| self.path[0] == "items")?.parse().ok()
    }

    /// `what` is the thing that was compared, and `source` is where our value comes from.
    pub fn finding(self, what: &str, source: &str) -> Finding {
        let field = self.path.join(".");
        let Self { ours, theirs, .. } = self;
        let subject = if field.is_empty() { what.to_owned() } else { format!("{field} in {what}") };
        Finding { field: Some(field), ..Finding::new(format!("{subject} is {theirs}, but by {source} it is {ours}")) }
    }
}

fn describe(value: Option<&Value>) -> String {
    match value {
        None => "absent".into(),
        Some(Value::Object(_)) => "an object".into(),
        Some(Value::Array(_)) => "a list".into(),
        Some(Value::String(text)) => excerpt(text),
        Some(scalar) => scalar.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn detail(ours: Value, theirs: Value) -> Option<String> {
        Difference::between(&ours, &theirs).map(|difference| difference.finding("it", "us").detail)
    }

    #[test]
    fn an_added_field_is_no_difference_but_a_missing_one_or_an_added_item_is() {
        assert_eq!(detail(json!({"a": 1}), json!({"a": 1, "b": 2})), None);
        assert_eq!(detail(json!({"a": null}), json!({})).unwrap(), "a in it is absent, but by us it is null");
        assert_eq!(detail(json!({"a": [1]}), json!({"a": [1, 2]})).unwrap(), "a.1 in it is 2, but by us it is absent");
    }

    #[test]
    fn names_and_values_are_escaped() {
        let detail = detail(json!({"\u{1b}": "a"}), json!({"\u{1b}": "\u{202e}\u{9b}"})).unwrap();
        assert_eq!(detail, r#"\u{1b} in it is "\u{202e}\u{9b}", but by us it is "a""#);
    }

    #[test]
    fn what_we_nest_deeply_ourselves_can_still_be_compared() {
        let deep = format!("{}{}", "[".repeat(67), "]".repeat(67));
        let (ours, theirs) = parse_both(&deep, &format!(" {deep}")).unwrap();
        assert_eq!(ours, theirs);
    }

    #[test]
    fn a_repeated_key_is_refused() {
        assert!(parse_both(r#"{"a":1}"#, r#"{"a":2,"a":1}"#).unwrap_err().contains("repeats the key"));
    }
}

//! An event as a webhook's body, small enough for any ordinary receiver.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::value::{RawValue, to_raw_value};

use crate::outbound::public_url::PublicUrl;
use crate::rules::records::journal::Entry;

/// Every body has fewer bytes than this.
const LIMIT: usize = 64 << 10;

type Members = BTreeMap<String, Box<RawValue>>;

/// What a shortened body lacks, and where the whole event is.
#[derive(Serialize)]
struct Truncated {
    omitted: Vec<String>,
    url: String,
}

/// The entry's own bytes if they fit. Otherwise `input` is left out, and then the largest members of `data`.
pub(super) fn body(entry: &Entry, portal: &PublicUrl) -> serde_json::Result<String> {
    if entry.leaf.len() < LIMIT {
        return Ok(entry.leaf.clone());
    }
    let path = format!("/events?after={}&limit=1", entry.seq - 1);
    let mut truncated = Truncated { omitted: Vec::new(), url: portal.join(&path).unwrap_or(path) };
    let mut event: Members = serde_json::from_str(&entry.leaf)?;
    let mut data: Members = event.get("data").map_or(Ok(Members::new()), |data| serde_json::from_str(data.get()))?;
    truncated.omitted.extend(event.remove_entry("input").map(|(name, _)| name));
    loop {
        event.insert("data".into(), to_raw_value(&data)?);
        event.insert("truncated".into(), to_raw_value(&truncated)?);
        let body = serde_json::to_string(&event)?;
        let largest = data.iter().max_by_key(|(_, value)| value.get().len()).map(|(name, _)| name.clone());
        let Some(name) = largest.filter(|_| body.len() >= LIMIT) else { return Ok(body) };
        data.remove(&name);
        truncated.omitted.push(format!("data.{name}"));
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn shortened(event: &Value) -> Value {
        let entry = Entry { seq: 7, validator_id: None, leaf: event.to_string() };
        let body = body(&entry, &PublicUrl::default()).unwrap();
        assert!(body.len() < LIMIT);
        serde_json::from_str(&body).unwrap()
    }

    #[test]
    fn an_event_is_whole_up_to_the_last_byte_that_fits() {
        let event = |padding| json!({"seq": 7, "data": {"hash": "ab"}, "input": "x".repeat(padding)});
        let room = LIMIT - 1 - event(0).to_string().len();
        assert_eq!(shortened(&event(room)), event(room));
        let truncated = json!({"omitted": ["input"], "url": "/events?after=6&limit=1"});
        assert_eq!(shortened(&event(room + 1)), json!({"seq": 7, "data": {"hash": "ab"}, "truncated": truncated}));
    }

    #[test]
    fn only_as_many_members_of_data_go_as_must() {
        let data = json!({"a": "x".repeat(40_000), "b": "x".repeat(70_000), "c": "x".repeat(30_000), "epoch": 1});
        let body = shortened(&json!({"seq": 7, "data": data}));
        assert_eq!(body["truncated"]["omitted"], json!(["data.b", "data.a"]));
        assert_eq!(body["data"], json!({"c": data["c"], "epoch": 1}));
    }
}

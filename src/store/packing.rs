//! The stored form of the JSON that each case adds. Much of it is hashes and signatures in hex, which take a third less
//! room in base64.

use std::borrow::Cow;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD_NO_PAD as BASE64;

use crate::rules::Failure;

/// JSON has no raw control character, so this one can stand before each packed run.
const MARKER: char = '\u{1}';

/// One run is 32 bytes.
const HEX_DIGITS: usize = 64;
const BASE64_DIGITS: usize = 43;

/// Packs only an entry's input, so that SQL can still search the text before it.
pub(super) fn pack_entry(leaf: &str) -> String {
    pack_from(leaf, leaf.find(r#","input":"#).unwrap_or(leaf.len()))
}

pub(super) fn pack_record(record: &impl serde::Serialize) -> Result<String, Failure> {
    Ok(pack_from(&serde_json::to_string(record)?, 0))
}

fn pack_from(json: &str, start: usize) -> String {
    let mut packed = String::with_capacity(json.len());
    let mut copied = 0;
    let mut opening = start;
    for text in json[start..].split('"') {
        let end = opening + text.len();
        // A key has its scheme before its digits.
        let runs = &text.as_bytes()[text.len() % HEX_DIGITS..];
        for (offset, run) in (end - runs.len()..).step_by(HEX_DIGITS).zip(runs.chunks(HEX_DIGITS)) {
            let is_lower_hex = run.iter().fold(true, |all, byte| all & matches!(byte, b'0'..=b'9' | b'a'..=b'f'));
            if is_lower_hex && let Ok(bytes) = const_hex::decode_to_array::<_, 32>(run) {
                packed.push_str(&json[copied..offset]);
                packed.push(MARKER);
                BASE64.encode_string(bytes, &mut packed);
                copied = offset + HEX_DIGITS;
            }
        }
        opening = end + 1;
    }
    packed + &json[copied..]
}

/// Text that was never packed, such as that of format version 1, comes back as it is.
pub(super) fn unpack(stored: &str) -> Result<Cow<'_, str>, Failure> {
    let Some((start, runs)) = stored.split_once(MARKER) else { return Ok(stored.into()) };
    let damaged = || Failure::new("a stored record is damaged");
    let mut json = String::with_capacity(stored.len() * 3 / 2) + start;
    for part in runs.split(MARKER) {
        let (run, rest) = part.split_at_checked(BASE64_DIGITS).ok_or_else(damaged)?;
        json.push_str(&const_hex::encode(BASE64.decode(run).map_err(|_| damaged())?));
        json.push_str(rest);
    }
    Ok(json.into())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn any_entry_comes_back_byte_for_byte(input in "([0-9a-f]{0,140}[A-Fxé\",]){0,5}[0-9a-f]{0,70}") {
            let leaf = format!(r#"{{"seq":1,"input":{input}"#);
            let packed = pack_entry(&leaf);
            prop_assert_eq!(unpack(&packed).unwrap(), leaf);
        }
    }

    #[test]
    fn only_the_input_is_packed() {
        let hash = "0f".repeat(32);
        let packed = pack_entry(&format!(r#"{{"data":"{hash}","input":"{hash}{hash}"}}"#));
        assert_eq!((packed.matches(&hash).count(), packed.matches(MARKER).count()), (1, 2));
    }
}

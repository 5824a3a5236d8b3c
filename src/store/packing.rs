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
pub(super) fn pack_entry(leaf: String) -> String {
    match leaf.find(r#","input":"#) {
        Some(start) => pack_from(&leaf, start),
        None => leaf,
    }
}

pub(super) fn pack_record(record: &impl serde::Serialize) -> Result<String, Failure> {
    Ok(pack_from(&serde_json::to_string(record)?, 0))
}

/// It has no branch, since digits and letters alternate unpredictably.
fn is_lower_hex(byte: u8) -> bool {
    (byte.wrapping_sub(b'0') < 10) | (byte.wrapping_sub(b'a') < 6)
}

fn pack_from(json: &str, start: usize) -> String {
    let mut packed = String::with_capacity(json.len());
    let mut copied = 0;
    let bytes = json.as_bytes();
    let mut index = start;
    // Each window is read from its end, and the next starts after the last byte that is no digit. So most bytes are skipped.
    while let Some(run) = bytes.get(index..index + HEX_DIGITS) {
        let other = run.iter().rposition(|byte| !is_lower_hex(*byte));
        if other.is_none()
            && let Ok(decoded) = const_hex::decode_to_array::<_, 32>(run)
        {
            packed.push_str(&json[copied..index]);
            packed.push(MARKER);
            BASE64.encode_string(decoded, &mut packed);
            index += HEX_DIGITS;
            copied = index;
        } else {
            index += other.unwrap_or_default() + 1;
        }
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
            let packed = pack_entry(leaf.clone());
            prop_assert_eq!(unpack(&packed).unwrap(), leaf);
        }
    }

    #[test]
    fn only_the_input_is_packed() {
        let hash = "0f".repeat(32);
        let packed = pack_entry(format!(r#"{{"data":"{hash}","input":"{hash}{hash}"}}"#));
        assert_eq!((packed.matches(&hash).count(), packed.matches(MARKER).count()), (1, 2));
    }
}

//! The stored form of a journal entry. Most of an entry's input is hashes and signatures in hex, which take a third less
//! room in base64. The text before the input stays as it is, so SQL can still search it.

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD_NO_PAD as BASE64;

use crate::rules::Failure;

/// JSON has no raw control character, so this one can stand before each packed run.
const MARKER: char = '\u{1}';

/// One run is 32 bytes.
const HEX_DIGITS: usize = 64;
const BASE64_DIGITS: usize = 43;

pub(super) fn pack(leaf: &str) -> String {
    let mut packed = String::with_capacity(leaf.len());
    let mut copied = 0;
    let mut digits = 0;
    let input = leaf.find(r#","input":"#).unwrap_or(leaf.len());
    for (end, byte) in (input + 1..).zip(&leaf.as_bytes()[input..]) {
        digits = if matches!(byte, b'0'..=b'9' | b'a'..=b'f') { digits + 1 } else { 0 };
        if digits == HEX_DIGITS
            && let Ok(bytes) = const_hex::decode_to_array::<_, 32>(&leaf[end - HEX_DIGITS..end])
        {
            packed.push_str(&leaf[copied..end - HEX_DIGITS]);
            packed.push(MARKER);
            BASE64.encode_string(bytes, &mut packed);
            copied = end;
            digits = 0;
        }
    }
    packed + &leaf[copied..]
}

/// An entry of format version 1 was never packed, and comes back as it is.
pub(super) fn unpack(stored: &str) -> Result<String, Failure> {
    let damaged = || Failure::new("a stored journal entry is damaged");
    let mut parts = stored.split(MARKER);
    let mut leaf = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let (run, rest) = part.split_at_checked(BASE64_DIGITS).ok_or_else(damaged)?;
        leaf.push_str(&const_hex::encode(BASE64.decode(run).map_err(|_| damaged())?));
        leaf.push_str(rest);
    }
    Ok(leaf)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn any_entry_comes_back_byte_for_byte(input in "([0-9a-f]{0,140}[A-Fxé\",]){0,5}[0-9a-f]{0,70}") {
            let leaf = format!(r#"{{"seq":1,"input":{input}"#);
            prop_assert_eq!(unpack(&pack(&leaf)).unwrap(), leaf);
        }
    }

    #[test]
    fn only_the_input_is_packed() {
        let hash = "0f".repeat(32);
        let packed = pack(&format!(r#"{{"data":"{hash}","input":"{hash}{hash}"}}"#));
        assert_eq!((packed.matches(&hash).count(), packed.matches(MARKER).count()), (1, 2));
    }
}

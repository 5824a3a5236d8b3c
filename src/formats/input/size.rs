//! A limit on the values in new input. Read into a tree, each takes far more memory than its text.

use crate::formats::{Fault, FaultCode};

/// More than a proof of the largest size can hold in hashes.
const MAX_VALUES: usize = 1 << 16;

/// An object takes several times the memory of any other value.
const OBJECT_WEIGHT: usize = 4;

/// Refuses JSON with too many values, before any tree is built of it.
pub(crate) fn check_value_count(json: &str) -> Result<(), Fault> {
    if json.len() > MAX_VALUES / OBJECT_WEIGHT && count_values(json) > MAX_VALUES {
        let detail =
            "one proof, vote or action holds over 65,536 JSON values (an object counts as 4); give bytes in hex";
        return Err(Fault::new(FaultCode::TooLarge, detail));
    }
    Ok(())
}

/// Every value inside an array or an object follows its bracket or a comma.
fn count_values(json: &str) -> usize {
    let mut count = 0;
    let mut is_in_string = false;
    let mut bytes = json.bytes();
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => is_in_string = !is_in_string,
            b'\\' => _ = bytes.next(),
            b'{' if !is_in_string => count += OBJECT_WEIGHT,
            b'[' | b',' if !is_in_string => count += 1,
            _ => {}
        }
    }
    count
}

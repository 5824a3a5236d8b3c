//! Reading the `[[validators]]` tables of a large network file in parts, on all cores. Parsed as one document, 100,000
//! of them take over 200 MB.

use rayon::prelude::*;
use serde::Deserialize;

use super::validator::Registration;
use crate::rules::fields::{json_of, parse_toml, read};

const HEADER: &str = "\n[[validators]]";
const TABLES_PER_PART: usize = 500;

/// A part of the file that holds nothing but validators.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Part {
    validators: Vec<Registration>,
}

/// Gives the text that is left to parse, and the validators that were taken out of it.
///
/// A part that has other settings, or a mistake, stays in the text. So does the first, which ends the top-level keys.
pub(super) fn take_out(text: &str) -> (String, Vec<Registration>) {
    let starts = text.match_indices(HEADER).map(|(offset, _)| offset + 1).step_by(TABLES_PER_PART).skip(1);
    let cuts: Vec<usize> = starts.chain([text.len()]).collect();
    let parts: Vec<&str> = cuts.windows(2).map(|ends| &text[ends[0]..ends[1]]).collect();
    let mut rest = text[..cuts[0]].to_owned();
    let mut validators = Vec::new();
    if parts.is_empty() {
        return (rest, validators);
    }
    let parsed: Vec<_> = parts.par_iter().map(|part| parse(part)).collect();
    for (text, part) in parts.into_iter().zip(parsed) {
        match part {
            Some(part) => validators.extend(part.validators),
            None => rest.push_str(text),
        }
    }
    (rest, validators)
}

fn parse(text: &str) -> Option<Part> {
    let table: toml::Table = parse_toml(text).ok()?;
    read("", &json_of(table.into())).ok()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::crypto::SecretKey;
    use crate::rules::records::genesis::Genesis;
    use crate::types::Digest;

    const VALIDATORS: usize = 3 * TABLES_PER_PART + 1;

    /// A network file that has `inserted` after the validator with the index `after`.
    fn file(after: usize, inserted: &str) -> String {
        let key = |index: usize| SecretKey::ed25519(Digest::of(index.to_string()).0).public();
        let mut text = format!(
            "chain_id = 'c'\nformats = ['native']\ngenesis_time = 2026-01-01T00:00:00Z\nposition_ms = 1000\n\
             governance = {{ threshold = 1, members = ['{}'] }}\n",
            key(0)
        );
        for index in 0..VALIDATORS {
            text += &format!("[[validators]]\r\nid = 'v{index}'\nkey = '{}'\nstake = 5\n", key(index));
            text += if index == after { inserted } else { "" };
        }
        text
    }

    #[test]
    fn a_file_means_the_same_whether_it_is_read_in_parts_or_whole() {
        let text = file(2 * TABLES_PER_PART + 7, "[policy]\npreset = 'flat'\n");
        assert_eq!(take_out(&text).1.len(), TABLES_PER_PART + 1);
        let whole = Genesis::from_value(&json_of(parse_toml::<toml::Table>(&text).unwrap().into())).unwrap();
        assert_eq!(whole.validators.len(), VALIDATORS);
        assert_eq!(json!(Genesis::from_toml(text.as_bytes()).unwrap()), json!(whole));
    }

    #[test]
    fn a_mistake_far_down_is_reported_at_its_place_in_the_whole_file() {
        let error = |inserted| Genesis::from_toml(file(1200, inserted).as_bytes()).unwrap_err().to_string();
        assert!(error("name = \n").starts_with(&format!("line {}:", 5 + 4 * 1201 + 1)));
        assert!(error("nmae = 'x'\n").contains("validators[1200]"));
    }
}

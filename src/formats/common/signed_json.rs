//! An object that is signed as its own canonical JSON, less its `signature`.

use super::Rows;
use crate::crypto::{Json, Malformed, key_order};

const SIGNATURE: &str = "signature";

/// The canonical JSON is written once. Adding the signature later only splices it in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SignedJson {
    unsigned: String,
    /// The offset in `unsigned` at which the signature belongs.
    signature_offset: usize,
    pub signature: Vec<u8>,
}

impl SignedJson {
    /// `members` must have distinct keys, at least one of which sorts before `signature`. A member called
    /// `signature` is left out.
    pub fn new<'j, 'a: 'j>(
        members: impl Iterator<Item = (&'j str, &'j Json<'a>)>,
        signature: Vec<u8>,
    ) -> Result<Self, Malformed> {
        let mut members: Vec<_> = members.filter(|(key, _)| *key != SIGNATURE).collect();
        members.sort_unstable_by(|a, b| key_order(a.0, b.0));
        let mut unsigned = String::with_capacity(288);
        let mut signature_offset = 0;
        for (key, value) in members {
            unsigned.push(if unsigned.is_empty() { '{' } else { ',' });
            value.write_member(key, &mut unsigned)?;
            if key < SIGNATURE {
                signature_offset = unsigned.len();
            }
        }
        unsigned.push('}');
        Ok(Self { unsigned, signature_offset, signature })
    }

    /// The members of `object`, with those of `defined` in place of any of the same name.
    pub fn merged(object: &Json<'_>, defined: &[(&str, Json<'_>)], signature: Vec<u8>) -> Result<Self, Malformed> {
        let further = object.members().filter(|(key, _)| defined.iter().all(|(name, _)| name != key));
        Self::new(defined.iter().map(|(key, value)| (*key, value)).chain(further), signature)
    }

    pub fn unsigned(&self) -> &[u8] {
        self.unsigned.as_bytes()
    }

    /// The length of the text with its signature.
    pub fn len(&self) -> usize {
        self.unsigned.len() + r#","signature":"""#.len() + 2 * self.signature.len()
    }

    /// Appends the canonical JSON, signature included.
    pub fn write(&self, out: &mut String) {
        let (before, after) = self.unsigned.split_at(self.signature_offset);
        out.extend([before, r#","signature":""#, &const_hex::encode(&self.signature), "\"", after]);
    }

    pub fn to_json(&self) -> String {
        let mut out = String::with_capacity(self.len());
        self.write(&mut out);
        out
    }

    /// The fields named in `first`, then the others, then the signature.
    pub fn rows(&self, first: &[&str]) -> Rows {
        let object = Json::parse(&self.unsigned).unwrap_or(Json::Null);
        let shown = |value: &Json<'_>| {
            value.as_str().map_or_else(|| value.verbatim().canonical().unwrap_or_default(), Into::into)
        };
        let mut rows: Rows = object.members().map(|(key, value)| (key.to_owned(), shown(value))).collect();
        rows.sort_by_key(|(key, _)| first.iter().position(|name| name == key).unwrap_or(first.len()));
        rows.push((SIGNATURE.into(), const_hex::encode(&self.signature)));
        rows
    }
}

//! The keys by which a format's documents are recognised.

use crate::crypto::Json;

/// How a format's documents are told apart from whatever wraps them. Keys are given in snake case.
pub(crate) struct Shape {
    /// The key that every proof has. Error messages name it.
    pub proof_key: &'static str,
    /// The key that every vote has. Error messages name it.
    pub message_key: &'static str,
    /// An object with any of these is a proof, and is not searched further.
    pub proof_markers: &'static [Marker],
    /// An object with any of these is a message, and is not searched further.
    pub message_markers: &'static [Marker],
    /// Whether a message may have further fields of any name, signed as given. Its keys are then never respelt from
    /// camelCase, and none of them makes it a proof.
    pub signs_any_field: bool,
    /// Whether other documents share this format's keys. It is then tried last, after the other formats and after the
    /// evidence that is known to be unsupported.
    pub is_tried_last: bool,
}

/// What marks an object as a proof or a message.
pub(crate) enum Marker {
    /// It has all of these keys.
    Keys(&'static [&'static str]),
    /// It has this key, with this string as the value.
    Value(&'static str, &'static str),
}

/// Whether `json` is an object with at least one of `keys`.
pub(crate) fn has_any_key(json: &Json<'_>, keys: &[&str]) -> bool {
    json.members().any(|(key, _)| keys.contains(&key))
}

/// The member called `key`, if it is a string.
pub(crate) fn text_of<'j>(json: &'j Json<'_>, key: &str) -> Option<&'j str> {
    json.get(key)?.as_str()
}

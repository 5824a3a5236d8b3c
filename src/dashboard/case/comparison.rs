//! The signed messages side by side. The offender wrote them, so the page limits how much of them it shows.

use crate::dashboard::text::clipped;
use crate::display::counted;
use crate::types::Offence;

const MAX_FIELDS: usize = 24;
const MAX_CHARACTERS: usize = 400;

/// For two long values, how many characters are shown before their first difference.
const CONTEXT: usize = 70;

/// A signed message's fields, by name.
pub(super) type Message = Vec<(String, String)>;

pub(super) fn field<'a>(message: &'a Message, name: &str) -> Option<&'a str> {
    message.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
}

pub(super) struct Comparison {
    /// One for each message shown.
    pub headings: &'static [&'static str],
    pub rows: Vec<FieldRow>,
    /// Describes what is left out here, and is only in the downloaded proof.
    pub left_out: Option<String>,
}

pub(super) struct FieldRow {
    pub name: String,
    /// None where a message lacks the field.
    pub values: Vec<Option<String>>,
    pub differs: bool,
}

impl Comparison {
    pub fn of(offence: Offence, messages: &[Message]) -> Option<Self> {
        let headings: &[&str] = match (offence, messages) {
            (_, []) => return None,
            (_, [_]) => &["Signed message"],
            (Offence::BadAnchor, _) => &["The accused", "A witness"],
            _ => &["First message", "Second message"],
        };
        let (shown, others) = messages.split_at(headings.len());
        let mut names = Vec::new();
        for (name, _) in shown.iter().flat_map(|message| message.iter().take(MAX_FIELDS)) {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        let left_out = if !others.is_empty() {
            Some(counted(others.len() as u64, "more signed message"))
        } else {
            shown.iter().any(|message| message.len() > MAX_FIELDS).then(|| "more fields".into())
        };
        Some(Self { headings, rows: names.into_iter().map(|name| FieldRow::of(name, shown)).collect(), left_out })
    }
}

impl FieldRow {
    fn of(name: &str, messages: &[Message]) -> Self {
        let values: Vec<_> = messages.iter().map(|message| field(message, name)).collect();
        let shared = match values[..] {
            [Some(a), Some(b)] if a != b && a.len().max(b.len()) > MAX_CHARACTERS => {
                a.chars().zip(b.chars()).take_while(|(a, b)| a == b).count()
            }
            _ => 0,
        };
        let excerpt = |value: &str| match value.char_indices().nth(shared.saturating_sub(CONTEXT)) {
            Some((start @ 1.., _)) => format!("…{}", clipped(&value[start..], MAX_CHARACTERS)),
            _ => clipped(value, MAX_CHARACTERS),
        };
        Self {
            name: clipped(name, 40),
            // Two messages never share a signature, so that difference says nothing.
            differs: name != "signature" && values.windows(2).any(|pair| pair[0] != pair[1]),
            values: values.into_iter().map(|value| value.map(excerpt)).collect(),
        }
    }
}

//! Matching an object against every format's [`Marker`]s while its members go by, without building a tree.

use std::sync::LazyLock;

use crate::formats::Format;
use crate::formats::common::Marker;

/// A key that some marker asks for, with the string value that it asks for, if any.
type Term = (&'static str, Option<&'static str>);

/// A set of terms: one bit for each index in [`Table::terms`].
type Terms = u128;

#[derive(Default)]
struct Table {
    terms: Vec<Term>,
    /// The terms of each marker of a proof.
    proofs: Vec<Terms>,
    /// The terms of each marker of a message.
    messages: Vec<Terms>,
}

static TABLE: LazyLock<Table> = LazyLock::new(|| {
    let mut table = Table::default();
    for (_, format) in Format::implemented() {
        for marker in format.shape().proof_markers {
            let terms = table.terms_of(marker);
            table.proofs.push(terms);
        }
        for marker in format.shape().message_markers {
            let terms = table.terms_of(marker);
            table.messages.push(terms);
        }
    }
    table
});

impl Table {
    fn terms_of(&mut self, marker: &Marker) -> Terms {
        match *marker {
            Marker::Keys(keys) => keys.iter().fold(0, |terms, key| terms | self.bit((key, None))),
            Marker::Value(key, value) => self.bit((key, Some(value))),
        }
    }

    fn bit(&mut self, term: Term) -> Terms {
        let index = self.terms.iter().position(|known| *known == term).unwrap_or_else(|| {
            self.terms.push(term);
            self.terms.len() - 1
        });
        assert!(index < Terms::BITS as usize, "the formats' markers have more terms than `Terms` has bits");
        1 << index
    }
}

/// What the members of one object have matched so far.
#[derive(Clone, Copy, Default)]
pub(super) struct MarkerMatches {
    terms: Terms,
    pub is_proof: bool,
    pub is_message: bool,
}

impl MarkerMatches {
    /// Notes a key in snake case. True if a marker also asks for its value, which then goes to [`Self::add_value`].
    pub fn add_key(&mut self, key: &str) -> bool {
        self.add(key, None)
    }

    /// Notes the value of a key, as it stands in the JSON text.
    pub fn add_value(&mut self, key: &str, quoted: &str) {
        self.add(key, Some(quoted.trim_matches('"')));
    }

    fn add(&mut self, key: &str, value: Option<&str>) -> bool {
        let table = &*TABLE;
        let mut has_other_terms = false;
        for (index, term) in table.terms.iter().enumerate().filter(|(_, term)| term.0 == key) {
            if term.1 != value {
                has_other_terms = true;
                continue;
            }
            self.terms |= 1 << index;
            let is_complete = |marker: &Terms| marker & !self.terms == 0;
            self.is_proof = table.proofs.iter().any(is_complete);
            self.is_message = table.messages.iter().any(is_complete);
        }
        has_other_terms
    }
}

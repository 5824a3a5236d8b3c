//! The error for a document that cannot be read.

use std::fmt;

use crate::types::{InvalidValue, excerpt};

/// A document that cannot be read. The message names the field and how to fix it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct Malformed {
    /// Built from the inside out as the error passes up, so that reading a good document costs nothing for it.
    path: String,
    problem: String,
}

impl Malformed {
    /// An error with this message.
    pub fn new(problem: impl Into<String>) -> Self {
        Self { path: String::new(), problem: problem.into() }
    }

    /// The same error, as seen from the object that holds the faulty value under `key`.
    pub(crate) fn within(self, key: &str) -> Self {
        let is_plain = (1..=40).contains(&key.len()) && key.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_');
        self.under(if is_plain { key.to_owned() } else { excerpt(key) })
    }

    /// The same error, as seen from the array that holds the faulty value at `index`.
    pub(crate) fn at_index(self, index: usize) -> Self {
        self.under(format!("[{index}]"))
    }

    fn under(self, mut path: String) -> Self {
        if !self.path.is_empty() && !self.path.starts_with('[') {
            path.push('.');
        }
        Self { path: path + &self.path, ..self }
    }
}

impl fmt::Display for Malformed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.path.is_empty() { f.write_str(&self.problem) } else { write!(f, "{}: {}", self.path, self.problem) }
    }
}

impl From<InvalidValue> for Malformed {
    fn from(error: InvalidValue) -> Self {
        Self::new(error.0)
    }
}

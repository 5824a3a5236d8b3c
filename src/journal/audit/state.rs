//! The state that one audit saves for the next, so that a rewritten history is detected.

use serde::{Deserialize, Serialize};

use crate::journal::checkpoint::{Checkpoint, VerifierKey};
use crate::journal::finding::Finding;
use crate::store::tree::Frontier;
use crate::types::{Digest, Seq, Timestamp};

const MAX_LANDMARKS: u64 = 1024;

/// The contents of the state file: the portal as of its last successful audit.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct AuditState {
    pub key: VerifierKey,
    /// The signed note. Together with a note that contradicts it, it proves to anyone that the journal has forked.
    pub checkpoint: String,
    /// The books' time. Every later entry must be dated from then on.
    pub time: Timestamp,
    /// The first bytes of the tree's root, at regular intervals of entries. They only locate a rewrite. The signed note
    /// is what detects it.
    landmarks: String,
    /// The fingerprint of our copy of the books, as that audit left it.
    #[serde(default)]
    pub(super) books: Option<Digest>,
}

/// The number of entries between two landmarks, in a journal of this size.
fn stride(size: Seq) -> u64 {
    size.div_ceil(MAX_LANDMARKS).next_power_of_two()
}

/// The Merkle tree of the leaves that the portal has served, checked against the tree of the last audit.
pub(super) struct ServedTree {
    size: Seq,
    tree: Frontier,
    landmarks: Vec<String>,
    previous: Option<(Checkpoint, Vec<String>)>,
    /// The size at the latest landmark that still matches the last audit's.
    unchanged: Seq,
}

impl ServedTree {
    pub fn new(previous: Option<(Checkpoint, &AuditState)>) -> Self {
        let previous = previous.map(|(checkpoint, it)| (checkpoint, it.landmarks.split(' ').map(Into::into).collect()));
        Self { size: 0, tree: Frontier::default(), landmarks: Vec::new(), previous, unchanged: 0 }
    }

    pub fn size(&self) -> Seq {
        self.size
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint::of(self.size, &self.tree)
    }

    fn landmark(&self) -> String {
        format!("{:.8}", self.tree.root())
    }

    pub fn push(&mut self, leaf: &str) -> Result<(), Finding> {
        self.size += 1;
        self.tree.push(self.size, leaf.as_bytes());
        if stride(self.size) > stride(self.size - 1) {
            self.landmarks = self.landmarks.drain(..).skip(1).step_by(2).collect();
        }
        if self.size.is_multiple_of(stride(self.size)) {
            self.landmarks.push(self.landmark());
        }
        self.check_against_previous()
    }

    fn check_against_previous(&mut self) -> Result<(), Finding> {
        let Some((previous, landmarks)) = self.previous.as_ref().filter(|(it, _)| self.size <= it.size) else {
            return Ok(());
        };
        let size = self.size;
        let stride = stride(previous.size);
        if size < previous.size {
            if size.is_multiple_of(stride) && landmarks.get((size / stride - 1) as usize) == Some(&self.landmark()) {
                self.unchanged = size;
            }
            return Ok(());
        }
        // Only the signed note decides, so that a damaged landmark accuses nobody.
        if self.checkpoint() == *previous {
            return Ok(());
        }
        let first = self.unchanged + 1;
        let last = size.min(self.unchanged + stride);
        let subject = if first == last { "it".into() } else { format!("it or a later one up to entry {last}") };
        Err(Finding::at(first, format!("the history is rewritten: {subject} is not as it was at the last audit")))
    }

    pub fn to_state(&self, key: VerifierKey, checkpoint: String, time: Timestamp, books: Option<Digest>) -> AuditState {
        AuditState { key, checkpoint, time, landmarks: self.landmarks.join(" "), books }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn walk(served: &mut ServedTree, size: Seq, changed: Option<Seq>) -> Result<(), Finding> {
        (1..=size).try_for_each(|seq| served.push(&if Some(seq) == changed { "x".into() } else { seq.to_string() }))
    }

    #[test]
    fn damaged_landmarks_do_not_fail_an_unchanged_journal() {
        let mut before = ServedTree::new(None);
        walk(&mut before, 9, None).unwrap();
        let mut again =
            ServedTree { previous: Some((before.checkpoint(), vec!["?".into(); 3])), ..ServedTree::new(None) };
        walk(&mut again, 12, None).unwrap();
    }

    #[test]
    fn a_rewrite_is_located_within_one_stride_by_a_bounded_number_of_landmarks() {
        for (size, changed, first) in
            [(9, 9, 9), (1024, 700, 700), (1025, 1025, 1025), (1025, 2, 1), (5003, 4099, 4097)]
        {
            let mut before = ServedTree::new(None);
            walk(&mut before, size, None).unwrap();
            assert!(before.landmarks.len() as u64 <= MAX_LANDMARKS);
            let again = || ServedTree {
                previous: Some((before.checkpoint(), before.landmarks.clone())),
                ..ServedTree::new(None)
            };
            walk(&mut again(), size + 9, Some(size + 1)).unwrap();
            assert_eq!(walk(&mut again(), size + 9, Some(changed)).unwrap_err().entry, Some(first), "{size} {changed}");
        }
    }
}

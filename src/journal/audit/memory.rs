//! What one audit leaves for the next, so that a rewritten history shows.

use serde::{Deserialize, Serialize};

use crate::journal::{Checkpoint, Finding, VerifierKey};
use crate::store::tree::Frontier;
use crate::types::{Digest, Seq, Timestamp};

const MAX_LANDMARKS: u64 = 1024;

/// A portal, as it last passed.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Memory {
    pub key: VerifierKey,
    /// The signed note. With one that contradicts it, it proves to anyone that the log has forked.
    pub checkpoint: String,
    /// The books' time. Every later entry must be dated from then on.
    pub time: Timestamp,
    /// The first bytes of the tree's root at even steps. They only tell where a rewrite begins; the note shows it.
    landmarks: String,
    /// Tells our copy of the books, as it was then, from any other.
    #[serde(default)]
    pub(super) books: Option<Digest>,
}

/// The entries between two landmarks, in a log of this size.
fn stride(size: Seq) -> u64 {
    size.div_ceil(MAX_LANDMARKS).next_power_of_two()
}

/// The tree over the leaves that have been served, held against the one that was served before.
pub(super) struct History {
    size: Seq,
    tree: Frontier,
    landmarks: Vec<String>,
    earlier: Option<(Checkpoint, Vec<String>)>,
    /// The size at the last earlier landmark that was met again.
    unchanged: Seq,
}

impl History {
    pub fn new(earlier: Option<(Checkpoint, &Memory)>) -> Self {
        let earlier = earlier.map(|(checkpoint, it)| (checkpoint, it.landmarks.split(' ').map(Into::into).collect()));
        Self { size: 0, tree: Frontier::default(), landmarks: Vec::new(), earlier, unchanged: 0 }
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
        self.check_against_earlier()
    }

    fn check_against_earlier(&mut self) -> Result<(), Finding> {
        let Some((earlier, landmarks)) = self.earlier.as_ref().filter(|(it, _)| self.size <= it.size) else {
            return Ok(());
        };
        let (size, stride) = (self.size, stride(earlier.size));
        if size < earlier.size {
            if size.is_multiple_of(stride) && landmarks.get((size / stride - 1) as usize) == Some(&self.landmark()) {
                self.unchanged = size;
            }
            return Ok(());
        }
        // Only the signed note decides, so that a damaged landmark accuses nobody.
        if self.checkpoint() == *earlier {
            return Ok(());
        }
        let (first, last) = (self.unchanged + 1, size.min(self.unchanged + stride));
        let place = if first == last { "it".into() } else { format!("it or a later one up to entry {last}") };
        Err(Finding::at(first, format!("the history is rewritten: {place} is not as it was at the last audit")))
    }

    pub fn remember(&self, key: VerifierKey, checkpoint: String, time: Timestamp, books: Option<Digest>) -> Memory {
        Memory { key, checkpoint, time, landmarks: self.landmarks.join(" "), books }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn walk(history: &mut History, size: Seq, changed: Option<Seq>) -> Result<(), Finding> {
        (1..=size).try_for_each(|seq| history.push(&if Some(seq) == changed { "x".into() } else { seq.to_string() }))
    }

    #[test]
    fn damaged_landmarks_do_not_fail_an_unchanged_log() {
        let mut before = History::new(None);
        walk(&mut before, 9, None).unwrap();
        let mut again = History { earlier: Some((before.checkpoint(), vec!["?".into(); 3])), ..History::new(None) };
        walk(&mut again, 12, None).unwrap();
    }

    #[test]
    fn a_rewrite_is_placed_within_one_stride_by_a_bounded_memory() {
        for (size, changed, first) in
            [(9, 9, 9), (1024, 700, 700), (1025, 1025, 1025), (1025, 2, 1), (5003, 4099, 4097)]
        {
            let mut before = History::new(None);
            walk(&mut before, size, None).unwrap();
            assert!(before.landmarks.len() as u64 <= MAX_LANDMARKS);
            let again =
                || History { earlier: Some((before.checkpoint(), before.landmarks.clone())), ..History::new(None) };
            walk(&mut again(), size + 9, Some(size + 1)).unwrap();
            assert_eq!(walk(&mut again(), size + 9, Some(changed)).unwrap_err().entry, Some(first), "{size} {changed}");
        }
    }
}

//! The entries of a peer's journal whose proofs are to be tried again.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::types::Seq;

const MAX_RUNS: usize = 256;

/// Runs of entries, each by its first and last, in order.
///
/// The proofs stay with the peer, which may yet void them. Past a fixed number of runs the closest are joined: judging
/// a proof once more is harmless, so the set stays small and still forgets nothing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Waiting(Vec<(Seq, Seq)>);

impl Waiting {
    pub fn contains(&self, seq: Seq) -> bool {
        self.0.iter().any(|(first, last)| (*first..=*last).contains(&seq))
    }

    /// The first and the last of the entries after `seq`.
    pub fn bounds_after(&self, seq: Seq) -> Option<(Seq, Seq)> {
        let (first, _) = self.0.iter().find(|(_, last)| *last > seq)?;
        Some((*first.max(&(seq + 1)), self.0.last()?.1))
    }

    /// Of the entries in `span`, only `seqs` wait from now on. They must be in order.
    pub fn replace(&mut self, span: RangeInclusive<Seq>, seqs: &[Seq]) {
        let (start, end) = span.into_inner();
        let before = self.0.iter().filter(|run| run.0 < start).map(|run| (run.0, run.1.min(start - 1)));
        let after = self.0.iter().filter(|run| run.1 > end).map(|run| (run.0.max(end + 1), run.1));
        let mut runs: Vec<_> = before.chain(seqs.iter().map(|seq| (*seq, *seq))).chain(after).collect();
        while let Some((step, index)) = (1..runs.len()).map(|index| (runs[index].0 - runs[index - 1].1, index)).min()
            && (step == 1 || runs.len() > MAX_RUNS)
        {
            runs[index - 1].1 = runs.remove(index).1;
        }
        self.0 = runs;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_span_is_replaced_and_what_lies_around_it_stays() {
        let mut waiting = Waiting::default();
        waiting.replace(1..=20, &[3, 4, 5, 6, 7, 8, 9, 15]);
        assert_eq!(waiting.0, [(3, 9), (15, 15)]);
        waiting.replace(5..=8, &[6]);
        assert_eq!(waiting.0, [(3, 4), (6, 6), (9, 9), (15, 15)]);
        assert_eq!(
            [0, 3, 9, 15].map(|seq| waiting.bounds_after(seq)),
            [Some((3, 15)), Some((4, 15)), Some((15, 15)), None]
        );
        waiting.replace(1..=15, &[]);
        assert_eq!(waiting, Waiting::default());
    }

    #[test]
    fn it_stays_small_and_forgets_nothing() {
        let (mut waiting, seqs) = (Waiting::default(), (1..2000).map(|n| n * n).collect::<Vec<Seq>>());
        for page in seqs.chunks(100) {
            waiting.replace(page[0]..=page[page.len() - 1], page);
        }
        assert_eq!(waiting.0.len(), MAX_RUNS);
        assert!(seqs.iter().all(|seq| waiting.contains(*seq)));
        assert!(!waiting.contains(1999 * 1999 - 1), "the widest gaps are kept");
    }
}

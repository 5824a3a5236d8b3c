//! A compact set of entry numbers, for the proofs of a peer that are to be retried.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::types::Seq;

const MAX_RANGES: usize = 256;

/// Inclusive ranges in ascending order: entries 3, 4, 5 and 9 are `[(3, 5), (9, 9)]`.
///
/// Only numbers are stored, and a retry fetches the proof again, since the peer may have voided it. Beyond
/// [`MAX_RANGES`] the closest ranges are merged. That adds entries, which are harmless to retry, and drops none.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct SeqSet(Vec<(Seq, Seq)>);

impl SeqSet {
    pub fn contains(&self, seq: Seq) -> bool {
        self.0.iter().any(|(first, last)| (*first..=*last).contains(&seq))
    }

    /// The first and the last of the entries after `seq`.
    pub fn bounds_after(&self, seq: Seq) -> Option<(Seq, Seq)> {
        let (first, _) = self.0.iter().find(|(_, last)| *last > seq)?;
        Some((*first.max(&(seq + 1)), self.0.last()?.1))
    }

    /// Replaces the part of the set that lies in `span` with `seqs`, which must be in ascending order.
    pub fn replace(&mut self, span: RangeInclusive<Seq>, seqs: &[Seq]) {
        let (start, end) = span.into_inner();
        let before = self.0.iter().filter(|range| range.0 < start).map(|range| (range.0, range.1.min(start - 1)));
        let after = self.0.iter().filter(|range| range.1 > end).map(|range| (range.0.max(end + 1), range.1));
        let mut ranges: Vec<_> = before.chain(seqs.iter().map(|seq| (*seq, *seq))).chain(after).collect();
        while let Some((step, index)) =
            (1..ranges.len()).map(|index| (ranges[index].0 - ranges[index - 1].1, index)).min()
            && (step == 1 || ranges.len() > MAX_RANGES)
        {
            ranges[index - 1].1 = ranges.remove(index).1;
        }
        self.0 = ranges;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_span_is_replaced_and_what_lies_around_it_stays() {
        let mut set = SeqSet::default();
        set.replace(1..=20, &[3, 4, 5, 6, 7, 8, 9, 15]);
        assert_eq!(set.0, [(3, 9), (15, 15)]);
        set.replace(5..=8, &[6]);
        assert_eq!(set.0, [(3, 4), (6, 6), (9, 9), (15, 15)]);
        assert_eq!(
            [0, 3, 9, 15].map(|seq| set.bounds_after(seq)),
            [Some((3, 15)), Some((4, 15)), Some((15, 15)), None]
        );
        set.replace(1..=15, &[]);
        assert_eq!(set, SeqSet::default());
    }

    #[test]
    fn it_stays_small_and_forgets_nothing() {
        let mut set = SeqSet::default();
        let seqs = (1..2000).map(|n| n * n).collect::<Vec<Seq>>();
        for page in seqs.chunks(100) {
            set.replace(page[0]..=page[page.len() - 1], page);
        }
        assert_eq!(set.0.len(), MAX_RANGES);
        assert!(seqs.iter().all(|seq| set.contains(*seq)));
        assert!(!set.contains(1999 * 1999 - 1), "the widest gaps are kept");
    }
}

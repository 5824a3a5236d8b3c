//! Which validator each of the latest journal entries names, so that a cache can follow the journal without a query.

use std::collections::VecDeque;

use crate::types::{Seq, ValidatorId};

const KEPT_ENTRIES: usize = 4096;

/// An unbroken run of entries.
#[derive(Default)]
pub(super) struct RecentEntries {
    named: VecDeque<Option<ValidatorId>>,
    last: Seq,
}

impl RecentEntries {
    /// Adds an entry. A gap before it, where another replica has written, starts a new run.
    pub fn push(&mut self, seq: Seq, validator: Option<ValidatorId>) {
        if seq != self.last + 1 {
            self.named.clear();
        }
        if self.named.len() == KEPT_ENTRIES {
            self.named.pop_front();
        }
        self.named.push_back(validator);
        self.last = seq;
    }

    pub fn append(&mut self, later: Self) {
        (later.before_first() + 1..).zip(later.named).for_each(|(seq, validator)| self.push(seq, validator));
    }

    /// What the entries after `after` and up to `through` name. None unless the run has them all.
    pub fn named(&self, after: Seq, through: Seq) -> Option<Vec<Option<ValidatorId>>> {
        let skipped = after.checked_sub(self.before_first())?;
        let wanted = self.named.iter().skip(skipped as usize).take(through.checked_sub(after)? as usize);
        (through <= self.last).then(|| wanted.cloned().collect())
    }

    fn before_first(&self) -> Seq {
        self.last - self.named.len() as Seq
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn named_by(seq: Seq) -> Option<ValidatorId> {
        format!("v{seq}").parse().ok()
    }

    fn run(numbers: impl Iterator<Item = Seq>) -> RecentEntries {
        let mut recent = RecentEntries::default();
        numbers.for_each(|seq| recent.push(seq, named_by(seq)));
        recent
    }

    #[test]
    fn it_answers_only_for_entries_that_it_has_in_an_unbroken_run() {
        let mut recent = run(5..=6);
        recent.append(run(7..=8));
        recent.append(RecentEntries::default());
        assert_eq!(recent.named(5, 7), Some(vec![named_by(6), named_by(7)]));
        assert_eq!(recent.named(3, 7), None);
        assert_eq!(recent.named(5, 9), None);

        recent.append(run(10..=11));
        assert_eq!(recent.named(8, 11), None, "another replica wrote entry 9");
        assert_eq!(recent.named(9, 10), Some(vec![named_by(10)]));
    }

    #[test]
    fn it_forgets_all_but_the_latest_entries() {
        let last = KEPT_ENTRIES as Seq + 1;
        let recent = run(1..=last);
        assert_eq!(recent.named(0, last), None);
        assert_eq!(recent.named(1, last).map(|named| named.len()), Some(KEPT_ENTRIES));
    }
}

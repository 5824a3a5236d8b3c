//! Choosing which items to read one by one, in a way that the portal cannot foresee.

use std::str::FromStr;

use rand::seq::SliceRandom;

/// Of each sample, this many items also have their filters and receipts compared.
const IN_DEPTH: usize = 50;

/// How many items of each kind are read one by one.
#[derive(Clone, Copy)]
pub(crate) enum SampleSize {
    All,
    AtMost(usize),
}

impl FromStr for SampleSize {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "all" => Ok(Self::All),
            _ => text.parse().map(Self::AtMost).map_err(|_| "expected a number, or all"),
        }
    }
}

impl SampleSize {
    fn count(self) -> usize {
        match self {
            Self::All => usize::MAX,
            Self::AtMost(count) => count,
        }
    }

    /// The part of a sample that is compared in depth.
    pub(super) fn in_depth<T>(self, sample: &[T]) -> &[T] {
        match self {
            Self::All => sample,
            Self::AtMost(_) => &sample[..sample.len().min(IN_DEPTH)],
        }
    }

    /// A sample of the numbers below `end`, in random order.
    pub(super) fn numbers_below(self, end: u64) -> Vec<u64> {
        let end = usize::try_from(end).unwrap_or(usize::MAX);
        rand::seq::index::sample(&mut rand::rng(), end, self.count().min(end)).into_iter().map(|it| it as u64).collect()
    }
}

/// A uniform sample of a list whose length is not known beforehand.
pub(super) struct Reservoir<T> {
    size: usize,
    offered: usize,
    items: Vec<T>,
}

impl<T> Reservoir<T> {
    pub fn new(size: SampleSize) -> Self {
        Self { size: size.count(), offered: 0, items: Vec::new() }
    }

    pub fn offer(&mut self, item: T) {
        self.offered += 1;
        if self.items.len() < self.size {
            self.items.push(item);
        } else if let Some(slot) = self.items.get_mut(rand::random_range(0..self.offered)) {
            *slot = item;
        }
    }

    /// In random order.
    pub fn into_sample(mut self) -> Vec<T> {
        self.items.shuffle(&mut rand::rng());
        self.items
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn sample(size: SampleSize, of: u64) -> BTreeSet<u64> {
        let mut reservoir = Reservoir::new(size);
        (0..of).for_each(|item| reservoir.offer(item));
        reservoir.into_sample().into_iter().collect()
    }

    #[test]
    fn a_short_list_is_taken_whole_and_any_item_of_a_long_one_can_be_drawn() {
        assert_eq!(sample(SampleSize::AtMost(9), 9), (0..9).collect());
        assert_eq!(sample(SampleSize::All, 5000).len(), 5000);
        let samples: Vec<_> = (0..500).map(|_| sample(SampleSize::AtMost(5), 20)).collect();
        assert!(samples.iter().all(|sample| sample.len() == 5));
        assert_eq!(samples.into_iter().flatten().collect::<BTreeSet<_>>(), (0..20).collect());
    }
}

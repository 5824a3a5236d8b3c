//! The logical clock behind `timestamp_logical`.

/// A Lamport counter: each value that it gives is above all that it has given or seen, until it stops at 2^64 - 1.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct LamportCounter(u64);

impl LamportCounter {
    /// A counter at 0, whose first tick is 1.
    pub fn new() -> Self {
        Self::default()
    }

    /// The latest value given or seen.
    pub fn current(&self) -> u64 {
        self.0
    }

    /// The timestamp for a message about to be sent.
    pub fn tick(&mut self) -> u64 {
        self.0 = self.0.saturating_add(1);
        self.0
    }

    /// Takes note of a received message's timestamp.
    pub fn observe(&mut self, timestamp: u64) {
        self.0 = self.0.max(timestamp);
    }
}

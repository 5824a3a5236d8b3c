//! A seeded random generator, and the names of the keys that histories use.

use std::sync::LazyLock;

use crate::crypto::{PublicKey, SecretKey};
use crate::formats::fixtures::key;
use crate::types::Digest;

/// These validators never sign a conflicting or invalid message.
pub const HONEST: [&str; 2] = ["v0", "v1"];
/// The validators that offend. Some are repeated, so that their cases pile up. `n0` and `n1` are unknown until they
/// register.
pub const OFFENDERS: [&str; 10] = ["v2", "v2", "v2", "v3", "v3", "v4", "v5", "secp", "n0", "n1"];
pub const SPARE_KEYS: [&str; 4] = ["k0", "k1", "k2", "k3"];
pub const MEMBERS: [&str; 4] = ["g0", "g1", "g2", "g3"];
pub const OBSERVERS: [&str; 2] = ["o0", "o1"];

pub fn secret_of(public: &PublicKey) -> &'static SecretKey {
    static KEYS: LazyLock<Vec<(PublicKey, SecretKey)>> = LazyLock::new(|| {
        let names = [&HONEST[..], &OFFENDERS, &SPARE_KEYS, &MEMBERS, &OBSERVERS, &["stranger"]].concat();
        names.into_iter().map(key).map(|secret| (secret.public(), secret)).collect()
    });
    &KEYS.iter().find(|(known, _)| known == public).unwrap().1
}

/// A hash of a counter, so that no library's update changes what a seed means.
pub struct SeededRng(Digest);

impl SeededRng {
    pub fn new(seed: u64) -> Self {
        Self(Digest::of(seed.to_be_bytes()))
    }

    pub fn below(&mut self, limit: u64) -> u64 {
        self.0 = Digest::of(self.0.0);
        u64::from_be_bytes(*self.0.0.first_chunk().unwrap()) % limit
    }

    pub fn one_in(&mut self, times: u64) -> bool {
        self.below(times) == 0
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u64) as usize].clone()
    }

    pub fn any<T>(&mut self, choices: impl IntoIterator<Item = T>) -> Option<T> {
        self.take(&mut Vec::from_iter(choices))
    }

    pub fn take<T>(&mut self, choices: &mut Vec<T>) -> Option<T> {
        (!choices.is_empty()).then(|| choices.swap_remove(self.below(choices.len() as u64) as usize))
    }

    pub fn within(&mut self, span: i64) -> i64 {
        self.below(span as u64) as i64
    }

    /// Mostly `moment` itself, or else a millisecond to either side.
    pub fn around(&mut self, moment: i64) -> i64 {
        moment + self.pick(&[-1, 0, 0, 1])
    }

    pub fn anybody(&mut self) -> &'static str {
        self.pick(&[&HONEST[..], &OFFENDERS].concat())
    }
}

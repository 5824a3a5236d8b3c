//! Cooling down a reporter whose proofs keep failing. It is keyed by address and name together, so that nobody can use
//! up another's allowance.

use std::collections::HashMap;
use std::hash::BuildHasher;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::client::Client;
use crate::rules::Code;
use crate::types::{Epoch, Name};

/// Past this many pairs in one epoch, new ones go uncounted. The rate limit still holds for them.
const MAX_PAIRS: usize = 100_000;

#[derive(Default)]
pub(super) struct Cooldown(Mutex<Failures>);

#[derive(Default)]
struct Failures {
    epoch: Epoch,
    /// By a keyed hash of the pair, so that long names take no more room.
    counts: HashMap<u64, u32>,
}

/// Whether a refusal says that the proof itself was false.
pub(super) fn counts(code: Code) -> bool {
    use Code::*;
    matches!(
        code,
        SigAInvalid
            | SigBInvalid
            | SameTuple
            | DifferentRoundOrLevel
            | SenderMismatch
            | RoundMismatch
            | EvidenceHashMismatch
            | NoQuorum
            | NoOffence
    )
}

impl Cooldown {
    fn during(&self, epoch: Epoch) -> MutexGuard<'_, Failures> {
        let mut failures = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if epoch > failures.epoch {
            *failures = Failures { epoch, counts: HashMap::new() };
        }
        failures
    }

    pub fn failures(&self, client: Client, name: &Name, epoch: Epoch) -> u32 {
        let counts = &self.during(epoch).counts;
        counts.get(&counts.hasher().hash_one((client, name))).copied().unwrap_or(0)
    }

    pub fn count_failure(&self, client: Client, name: &Name, epoch: Epoch) {
        let counts = &mut self.during(epoch).counts;
        let pair = counts.hasher().hash_one((client, name));
        if counts.len() < MAX_PAIRS || counts.contains_key(&pair) {
            let count = counts.entry(pair).or_default();
            *count = count.saturating_add(1);
        }
    }
}

//! The cooldown of a reporter who keeps posting false proofs.
//!
//! Counts are kept for each pair of client address and reporter name, so nobody can use up another's allowance.

use std::collections::HashMap;
use std::hash::BuildHasher;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::client::ClientAddress;
use crate::rules::Code;
use crate::types::{Epoch, Name};

/// Past this many pairs in one epoch, new pairs are not counted. The rate limit still applies to them.
const MAX_PAIRS: usize = 100_000;

#[derive(Default)]
pub(crate) struct Cooldown(Mutex<EpochCounts>);

#[derive(Default)]
struct EpochCounts {
    epoch: Epoch,
    /// By a keyed hash of the pair, so that long names take no more memory.
    counts: HashMap<u64, u32>,
}

/// Whether a refusal says that the proof itself was false.
pub(crate) fn is_false_proof(code: Code) -> bool {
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
    /// Locks the counts, and resets them if `epoch` is a new one.
    fn lock_for(&self, epoch: Epoch) -> MutexGuard<'_, EpochCounts> {
        let mut current = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if epoch > current.epoch {
            *current = EpochCounts { epoch, counts: HashMap::new() };
        }
        current
    }

    pub fn false_proofs(&self, client: ClientAddress, name: &Name, epoch: Epoch) -> u32 {
        let counts = &self.lock_for(epoch).counts;
        counts.get(&counts.hasher().hash_one((client, name))).copied().unwrap_or(0)
    }

    pub fn count_false_proof(&self, client: ClientAddress, name: &Name, epoch: Epoch) {
        let counts = &mut self.lock_for(epoch).counts;
        let pair = counts.hasher().hash_one((client, name));
        if counts.len() < MAX_PAIRS || counts.contains_key(&pair) {
            let count = counts.entry(pair).or_default();
            *count = count.saturating_add(1);
        }
    }
}

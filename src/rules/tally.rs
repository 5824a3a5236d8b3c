//! Running counts, which stand in for scans of the cases.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::types::{Amount, Epoch, Offence, ValidatorId};

/// A sum over the live cases, and over the finalized ones among them.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Progress<T> {
    pub live: T,
    pub finalized: T,
}

/// Which of the two assessments is being made, and so which cases count.
#[derive(Clone, Copy)]
pub(crate) enum Stage {
    Acceptance,
    Deadline,
}

impl<T: Copy> Progress<T> {
    pub fn counted_at(&self, stage: Stage) -> T {
        match stage {
            Stage::Acceptance => self.live,
            Stage::Deadline => self.finalized,
        }
    }
}

/// One validator's cases dated in one epoch.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Tally {
    /// Cases, reports or rounds, by offence.
    pub units: BTreeMap<Offence, Progress<u128>>,
    /// Its safety cases by offence, each as last assessed, before any reduction.
    pub assessed: BTreeMap<Offence, Progress<Amount>>,
}

pub(crate) type TallyKey = (Epoch, ValidatorId);

impl Tally {
    pub fn units_of(&self, offence: Offence) -> Progress<u128> {
        self.units.get(&offence).copied().unwrap_or_default()
    }

    /// What the safety cases of one offence were assessed at, and what all of them were.
    pub fn assessed_at(&self, offence: Offence, stage: Stage) -> (Amount, Amount) {
        let same = self.assessed.get(&offence).copied().unwrap_or_default();
        (same.counted_at(stage), self.assessed.values().map(|each| each.counted_at(stage)).sum())
    }

    pub fn has_live_safety_case(&self) -> bool {
        self.units.iter().any(|(offence, units)| offence.is_safety() && units.live > 0)
    }
}

/// A count that matters only in the latest epoch that has one.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct EpochCount {
    epoch: Epoch,
    count: u32,
}

impl EpochCount {
    pub fn get(self, epoch: Epoch) -> u32 {
        if self.epoch == epoch { self.count } else { 0 }
    }

    pub fn raise(&mut self, epoch: Epoch) {
        if epoch >= self.epoch {
            *self = Self { epoch, count: self.get(epoch).saturating_add(1) };
        }
    }

    pub fn lower(&mut self, epoch: Epoch) {
        if epoch == self.epoch {
            self.count = self.count.saturating_sub(1);
        }
    }
}

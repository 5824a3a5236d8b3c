//! Who serves in an epoch.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};

use crate::rules::policy::Policy;
use crate::types::{Amount, Epoch, ValidatorId};

/// The committee from `epoch` on, until another is stored.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Committee {
    pub epoch: Epoch,
    /// Sorted by id.
    pub members: Vec<ValidatorId>,
}

impl Committee {
    /// The largest of these stakes, with ties going by id: what an election would choose, for a caller with no books.
    pub fn choose(epoch: Epoch, policy: &Policy, stakes: impl Iterator<Item = (ValidatorId, Amount)>) -> Self {
        let enough = stakes.filter(|(_, stake)| *stake >= policy.min_stake);
        let mut ranking: Vec<_> = enough.map(|(id, stake)| (Reverse(stake), id)).collect();
        ranking.sort();
        let mut members: Vec<_> = ranking.into_iter().take(policy.committee_size as usize).map(|(_, id)| id).collect();
        members.sort();
        Self { epoch, members }
    }

    pub fn has(&self, validator: &ValidatorId) -> bool {
        self.members.binary_search(validator).is_ok()
    }

    fn third(&self) -> u32 {
        (self.members.len() as u32).saturating_sub(1) / 3
    }

    /// *f*, the number of faulty members that the committee tolerates: 42 of 128. At least 1, since penalties divide by
    /// it.
    pub fn fault_limit(&self) -> u32 {
        self.third().max(1)
    }

    /// 2*f* + 1, and never less than a majority: 85 of 128, or 4 of 6.
    pub fn quorum(&self) -> u32 {
        (2 * self.third() + 1).max(self.members.len() as u32 / 2 + 1)
    }
}

//! Who serves in an epoch.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};

use super::journal::EventType;
use super::validator::Bond;
use super::{Books, Failure};
use crate::types::{Epoch, ValidatorId};

/// The committee from `epoch` on, until another is stored.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Committee {
    pub epoch: Epoch,
    /// Sorted by id.
    pub members: Vec<ValidatorId>,
}

impl Committee {
    pub fn has(&self, validator: &ValidatorId) -> bool {
        self.members.binary_search(validator).is_ok()
    }

    fn third(&self) -> u32 {
        (self.members.len() as u32).saturating_sub(1) / 3
    }

    /// *f*, never 0, since correlation divides by it.
    pub fn fault_limit(&self) -> u32 {
        self.third().max(1)
    }

    /// 2*f* + 1, and never less than a majority.
    pub fn quorum(&self) -> u32 {
        (2 * self.third() + 1).max(self.members.len() as u32 / 2 + 1)
    }
}

/// Fixes the committee of the epoch that starts now. It is stored only if it differs from the last.
pub(crate) fn elect(books: &mut Books) -> Result<(), Failure> {
    let mut candidates = books.all_validators()?;
    let policy = books.policy();
    candidates.retain(|each| each.bond == Bond::Bonded && each.jail.term().is_none() && each.stake >= policy.min_stake);
    candidates.sort_by_cached_key(|each| (Reverse(each.stake), each.id.clone()));
    let mut members: Vec<_> = candidates.into_iter().take(policy.committee_size as usize).map(|each| each.id).collect();
    members.sort();

    books.head().election_due = false;
    let epoch = books.epoch();
    if epoch == 0 || books.committee(epoch - 1)?.members != members {
        let committee = Committee { epoch, members };
        books.journal(EventType::CommitteeChanged, None, &committee, None)?;
        books.put_committee(committee);
    }
    Ok(())
}

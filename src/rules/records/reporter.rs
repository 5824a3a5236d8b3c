//! What a reporter has brought and earned.

use serde::{Deserialize, Serialize};

use super::tally::EpochCount;
use crate::types::{Amount, Name};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Reporter {
    pub name: Name,
    /// Cases credited, in any state.
    pub cases: u64,
    pub pending_reward: Amount,
    pub paid_reward: Amount,
    /// The part of `paid_reward` whose payment an observer has recorded.
    #[serde(default)]
    pub paid_out: Amount,
    /// Cases that carry a reward, by epoch of arrival. Only version 1 of the rules counts them.
    pub rewarded: EpochCount,
}

impl Reporter {
    /// The rewards that it has earned and that have not been paid out.
    pub fn owed(&self) -> Amount {
        self.paid_reward - self.paid_out
    }

    pub fn new(name: Name) -> Self {
        Self {
            name,
            cases: 0,
            pending_reward: Amount::ZERO,
            paid_reward: Amount::ZERO,
            paid_out: Amount::ZERO,
            rewarded: EpochCount::default(),
        }
    }
}

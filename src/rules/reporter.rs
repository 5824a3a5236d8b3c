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
    /// Cases that carry a reward, by epoch of arrival. A void gives none back.
    pub rewarded: EpochCount,
}

impl Reporter {
    pub fn new(name: Name) -> Self {
        Self {
            name,
            cases: 0,
            pending_reward: Amount::ZERO,
            paid_reward: Amount::ZERO,
            rewarded: EpochCount::default(),
        }
    }
}

//! Which positions governance has excused.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::types::{Position, ValidatorId};

/// A range of positions in which evidence is only recorded.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Pardoned {
    /// Null for every validator.
    pub validators: Option<BTreeSet<ValidatorId>>,
    pub from_position: Position,
    pub to_position: Position,
}

impl Pardoned {
    pub fn names(&self, validator: &ValidatorId) -> bool {
        self.validators.as_ref().is_none_or(|listed| listed.contains(validator))
    }

    pub fn covers(&self, validator: &ValidatorId, position: Position) -> bool {
        (self.from_position..=self.to_position).contains(&position) && self.names(validator)
    }
}

/// Runs of positions, in ascending order.
pub(in crate::rules) struct Rounds(Vec<RangeInclusive<u64>>);

impl Rounds {
    /// The positions from `first` to `last`.
    pub fn between(first: Position, last: Position) -> Self {
        Self(Vec::from_iter((first <= last).then_some(first.0..=last.0)))
    }

    /// Removes the rounds that these pardons cover for one validator. 1 to 10 without 4 to 6 is 1 to 3 and 7 to 10.
    pub fn without<'a>(mut self, pardons: impl IntoIterator<Item = &'a Pardoned>, validator: &ValidatorId) -> Self {
        for pardon in pardons.into_iter().filter(|pardon| pardon.names(validator)) {
            let split = |run: RangeInclusive<u64>| {
                let below = pardon.from_position.0.checked_sub(1).map(|end| *run.start()..=end.min(*run.end()));
                let above = pardon.to_position.0.checked_add(1).map(|start| start.max(*run.start())..=*run.end());
                below.into_iter().chain(above).filter(|part| !part.is_empty())
            };
            self.0 = self.0.into_iter().flat_map(split).collect();
        }
        self
    }

    pub fn count(&self) -> u64 {
        self.0.iter().map(length).fold(0, u64::saturating_add)
    }

    /// The length of the longest run that overlaps the range from `first` to `last`.
    pub fn longest_run_through(&self, first: Position, last: Position) -> u64 {
        self.0.iter().filter(|run| *run.start() <= last.0 && first.0 <= *run.end()).map(length).max().unwrap_or(0)
    }
}

fn length(run: &RangeInclusive<u64>) -> u64 {
    (run.end() - run.start()).saturating_add(1)
}

//! Names, units and numbers as people read them. No rule, journal entry or audited answer depends on them.

mod labels;
mod numbers;
mod phrases;

pub(crate) use self::labels::Labels;
pub(crate) use self::numbers::{counted, grouped, plural};
pub(crate) use self::phrases::{name_with_id, positions, time_left};

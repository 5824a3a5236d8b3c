//! The version of the rules, and that of the stored records.

use serde::{Deserialize, Serialize};

/// Names the rules that judged an entry. Any change to an outcome or to an entry's bytes needs a new number, with the
/// old behaviour kept for replaying the entries that name the old one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct RulesVersion(pub u32);

impl RulesVersion {
    pub const FIRST: Self = Self(1);
    /// What every new entry names.
    pub const LATEST: Self = Self(2);

    pub(in crate::rules) fn first() -> Self {
        Self::FIRST
    }
}

/// The layout of the stored records that this release writes.
pub(in crate::rules) const FORMAT_VERSION: u32 = 2;

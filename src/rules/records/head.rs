//! The one row of totals and counters that sums up the books.

use serde::{Deserialize, Serialize};

use super::ledger::Ledger;
use super::version::FORMAT_VERSION;
use crate::types::{Position, Seq, Timestamp};

/// The values that nearly every operation reads or changes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Head {
    /// The time up to which everything has taken effect. It never runs backwards.
    pub now: Timestamp,
    /// The last journal entry. No row changes without one.
    pub seq: Seq,
    pub ledger: Ledger,
    #[serde(default)]
    pub validators: u64,
    pub frozen_cases: u64,
    /// No frozen case is due before this.
    pub next_deadline: Option<Timestamp>,
    /// Under `auto_unjail`, no jail term ends before this.
    pub next_unjail: Option<Timestamp>,
    /// No frozen case waits for a header below this height.
    pub first_awaited: Option<Position>,
    /// Whether anything that an election reads has changed since the last one.
    pub election_due: bool,
    /// The entry that last changed the [`Network`].
    pub network_seq: Seq,
    /// The entry that last changed a consensus key or the chain id.
    pub registry_seq: Seq,
    /// The [`FORMAT_VERSION`] of the stored records. Format version 1 did not store it, and reads as 0.
    #[serde(default)]
    pub format_version: u32,
}

impl Head {
    pub fn at(now: Timestamp) -> Self {
        let ledger = Ledger::default();
        Self {
            now,
            seq: 0,
            ledger,
            validators: 0,
            frozen_cases: 0,
            next_deadline: None,
            next_unjail: None,
            first_awaited: None,
            election_due: false,
            network_seq: 0,
            registry_seq: 0,
            format_version: FORMAT_VERSION,
        }
    }
}

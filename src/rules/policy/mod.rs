//! Every number that the rules use, as data: three presets, and overrides on top of one.

mod limits;
mod overrides;
mod presets;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::fields::keyword_map;
use crate::score::Band;
use crate::types::{Amount, Bps, Offence, integer, keywords};

keywords! {
    /// A named set of defaults.
    pub(crate) enum Preset {
        Graduated = "graduated",
        Flat = "flat",
        Tombstone = "tombstone",
    }
}

keywords! {
    /// How the safety cases of one validator add up.
    pub(crate) enum Schedule {
        /// The total for one offence in one epoch doubles with each case.
        Doubling = "doubling",
        /// Each case costs its rate of the unfrozen stake, assessed once, with no maximum.
        Flat = "flat",
        /// Only the first safety case ever costs anything.
        Once = "once",
    }
}

keywords! {
    /// Where slashed stake goes.
    pub(crate) enum Proceeds {
        Shared = "shared",
        Burned = "burned",
    }
}

/// What one offence costs.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Tariff)] // Generated clients use this name.
pub(crate) struct OffencePolicy {
    /// The share of the stake that one case, report or round costs.
    pub rate_bps: Bps,
    /// The largest share of the stake that this offence takes in one epoch.
    pub maximum_bps: Bps,
    pub jail: bool,
    pub band: Band,
    pub proceeds: Proceeds,
}

/// The settings of a network's slashing policy.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Policy {
    pub preset: Preset,
    #[serde(deserialize_with = "integer")]
    pub epoch_seconds: u64,
    #[serde(deserialize_with = "integer")]
    pub escrow_seconds: u64,
    #[serde(deserialize_with = "integer")]
    pub freshness_seconds: u64,
    #[serde(deserialize_with = "integer")]
    pub unbonding_seconds: u64,
    #[serde(deserialize_with = "integer")]
    pub lead_seconds: u64,
    #[serde(deserialize_with = "integer")]
    pub max_pause_seconds: u64,
    #[serde(deserialize_with = "integer")]
    pub outage_seconds: u64,
    pub min_stake: Amount,
    #[serde(deserialize_with = "integer")]
    pub committee_size: u32,
    #[serde(deserialize_with = "integer")]
    pub validators_per_operator: u32,
    #[serde(deserialize_with = "integer")]
    pub reports_per_epoch: u32,
    #[serde(deserialize_with = "integer")]
    pub saturation_cases: u32,
    pub schedule: Schedule,
    pub correlation_max_bps: Bps,
    pub grace_bps: Bps,
    pub safety_maximum_bps: Bps,
    pub treasury_bps: Bps,
    pub reporter_bps: Bps,
    #[serde(deserialize_with = "integer")]
    pub ban_epochs: u32,
    #[serde(deserialize_with = "integer")]
    pub jail_seconds: u64,
    #[serde(deserialize_with = "integer")]
    pub repeat_jail_seconds: u64,
    #[serde(deserialize_with = "integer")]
    pub repeat_window_seconds: u64,
    #[serde(deserialize_with = "integer")]
    pub permanent_strike: u32,
    pub safety_jail_permanent: bool,
    pub unjail_fee: Amount,
    #[serde(deserialize_with = "integer")]
    pub withholding_jail_rounds: u32,
    pub downtime_jail_bps: Bps,
    #[serde(default)]
    pub auto_unjail: bool,
    #[serde(default = "default_trust_seconds", deserialize_with = "integer")]
    pub trust_seconds: u64,
    #[serde(deserialize_with = "keyword_map")]
    pub bands: BTreeMap<Band, Bps>,
    #[serde(deserialize_with = "keyword_map")]
    pub offences: BTreeMap<Offence, OffencePolicy>,
}

impl Policy {
    pub fn offence_policy(&self, offence: Offence) -> OffencePolicy {
        // Overrides are merged into a preset, and each preset lists every offence.
        self.offences[&offence]
    }

    /// The share of a score that a band takes.
    pub fn band_bps(&self, band: Band) -> Bps {
        self.bands.get(&band).copied().unwrap_or(Bps::ZERO)
    }
}

/// Seven days.
fn default_trust_seconds() -> u64 {
    7 * 24 * 3600
}

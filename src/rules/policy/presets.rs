//! The three named policies.

use std::collections::BTreeMap;

use super::{OffencePolicy, Policy, Preset, Proceeds, Schedule, default_trust_seconds};
use crate::score::{BAN_EPOCHS, Band, CRITICAL_BAND_BPS};
use crate::types::{Amount, Bps, Offence};

const HOUR: u64 = 3600;
const DAY: u64 = 24 * HOUR;

impl Policy {
    pub fn preset(preset: Preset) -> Self {
        let mut policy = Self { preset, ..Self::graduated() };
        let safety_rate = match preset {
            Preset::Graduated => return policy,
            Preset::Flat => {
                policy.schedule = Schedule::Flat;
                policy.escrow_seconds = 0;
                Bps(1000)
            }
            Preset::Tombstone => {
                policy.schedule = Schedule::Once;
                policy.safety_jail_permanent = true;
                policy.min_stake = Amount(1);
                policy.committee_size = 1000;
                Bps(500)
            }
        };
        policy.correlation_max_bps = Bps::WHOLE;
        policy.grace_bps = Bps::WHOLE;
        for (offence, offence_policy) in &mut policy.offences {
            offence_policy.proceeds = Proceeds::Burned;
            offence_policy.jail &= preset != Preset::Flat;
            if offence.is_safety() {
                offence_policy.rate_bps = safety_rate;
            }
        }
        policy
    }

    fn graduated() -> Self {
        use Proceeds::{Burned, Shared};
        let offence_policy = |rate, maximum, jail, band, proceeds| OffencePolicy {
            rate_bps: Bps(rate),
            maximum_bps: Bps(maximum),
            jail,
            band,
            proceeds,
        };
        Self {
            preset: Preset::Graduated,
            epoch_seconds: 3 * HOUR,
            escrow_seconds: DAY,
            freshness_seconds: 21 * DAY,
            unbonding_seconds: 30 * DAY,
            lead_seconds: DAY,
            max_pause_seconds: 7 * DAY,
            outage_seconds: HOUR,
            min_stake: Amount(10_000),
            committee_size: 128,
            validators_per_operator: 3,
            reports_per_epoch: 5,
            saturation_cases: 64,
            schedule: Schedule::Doubling,
            correlation_max_bps: Bps(20_000),
            grace_bps: Bps(5000),
            safety_maximum_bps: Bps(5000),
            treasury_bps: Bps(3000),
            reporter_bps: Bps(2000),
            ban_epochs: BAN_EPOCHS,
            jail_seconds: DAY,
            repeat_jail_seconds: 7 * DAY,
            repeat_window_seconds: 30 * DAY,
            permanent_strike: 3,
            safety_jail_permanent: false,
            unjail_fee: Amount(10),
            withholding_jail_rounds: 100,
            downtime_jail_bps: Bps(500),
            auto_unjail: false,
            trust_seconds: default_trust_seconds(),
            bands: BTreeMap::from([
                (Band::Minor, Bps(1500)),
                (Band::Moderate, Bps(3000)),
                (Band::Severe, Bps(5000)),
                (Band::Critical, CRITICAL_BAND_BPS),
                (Band::Fraud, Bps(10_000)),
            ]),
            offences: BTreeMap::from([
                (Offence::Equivocation, offence_policy(1000, 5000, true, Band::Critical, Shared)),
                (Offence::BadStateRoot, offence_policy(1000, 5000, true, Band::Critical, Shared)),
                (Offence::BadAnchor, offence_policy(500, 2000, true, Band::Severe, Shared)),
                (Offence::InvalidVertex, offence_policy(500, 3000, true, Band::Severe, Burned)),
                (Offence::BadDecryptionShare, offence_policy(500, 3000, true, Band::Severe, Shared)),
                (Offence::DkgFailure, offence_policy(200, 1000, false, Band::None, Burned)),
                (Offence::ShareWithholding, offence_policy(10, 500, true, Band::None, Burned)),
                (Offence::Downtime, offence_policy(5, 1000, true, Band::None, Burned)),
                (Offence::BadBatch, offence_policy(200, 500, false, Band::None, Burned)),
            ]),
        }
    }
}

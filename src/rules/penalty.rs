//! How much stake a case takes. Exact: nothing is rounded but the result of each formula.

use ethnum::U256;
use serde::{Deserialize, Serialize};

use super::policy::Schedule;
use super::tally::{Stage, Tally};
use super::validator::Validator;
use crate::types::{Amount, Bps, Offence};

const WHOLE: u128 = Bps::WHOLE.0 as u128;

/// The inputs of an assessment that are fixed at acceptance.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Terms {
    /// *B*: the stake at the offence time. On the flat schedule, the unfrozen stake at acceptance.
    pub base: Amount,
    /// 1 for a safety case or a report that counts once; else the rounds that the report covers.
    pub units: u64,
    pub schedule: Schedule,
    pub rate: Bps,
    pub maximum: Bps,
    pub safety_maximum: Bps,
    pub correlation_max: Bps,
    pub grace: Bps,
    /// *f*: how many faulty members the epoch's committee bears.
    pub fault_limit: u32,
}

/// What a case was assessed at, and the counts that led there.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Assessment {
    /// *i* or *e*: the cases, reports or rounds that count before this one.
    pub earlier: u64,
    /// *k*: the other validators with a live safety case in the epoch.
    pub others: u32,
    /// Before the cuts that keep the epoch's safety cases within their maxima.
    pub uncapped: Amount,
    pub assessed: Amount,
}

impl Terms {
    /// Assesses a case that `tally` and `validator` do not yet count at this `stage`.
    pub fn assess(
        &self,
        offence: Offence,
        stage: Stage,
        validator: &Validator,
        tally: &Tally,
        others: u32,
    ) -> Assessment {
        let same_offence = u64::try_from(tally.units_of(offence).counted_at(stage)).unwrap_or(u64::MAX);
        if !offence.is_safety() {
            let total = |units: u64| self.owed(u128::from(self.rate.0) * u128::from(units), 1);
            let assessed = total(same_offence.saturating_add(self.units)) - total(same_offence);
            return Assessment { earlier: same_offence, others: 0, uncapped: assessed, assessed };
        }
        let earlier = match self.schedule {
            Schedule::Doubling => same_offence,
            Schedule::Once => validator.safety_cases.counted_at(stage),
            Schedule::Flat => {
                let assessed = self.base.share(self.rate);
                return Assessment { earlier: 0, others: 0, uncapped: assessed, assessed };
            }
        };
        let uncapped = self.safety_total(earlier + 1, others) - self.safety_total(earlier, others);
        // The totals alone keep an offence within its maximum only while *k* and *i* never fall, and a void lowers both.
        let (same, all) = tally.assessed_at(offence, stage);
        let room = |cap: Bps, used: Amount| self.base.share(cap).saturating_sub(used);
        let assessed = uncapped.min(room(self.maximum, same)).min(room(self.safety_maximum, all));
        Assessment { earlier, others, uncapped, assessed }
    }

    /// What is owed in all for so many safety `cases`.
    pub fn safety_total(&self, cases: u64, others: u32) -> Amount {
        let doublings = match (cases, self.schedule) {
            (0, _) => return Amount::ZERO,
            // 2^14 basis points pass any maximum, so more doublings change nothing.
            (_, Schedule::Doubling) => (cases - 1).min(14),
            _ => 0,
        };
        let (correlation, scale) = self.correlation(others);
        self.owed((u128::from(self.rate.0) * correlation) << doublings, scale)
    }

    /// min(`correlation_max`, 1 + *k*/*f*), as a numerator and a denominator.
    pub fn correlation(&self, others: u32) -> (u128, u128) {
        let faults = u128::from(self.fault_limit);
        let numerator = (WHOLE * (faults + u128::from(others))).min(u128::from(self.correlation_max.0) * faults);
        (numerator, WHOLE * faults)
    }

    /// floor(*B* × min(maximum, rate) × grace), for a rate of `bps` / `scale` basis points.
    pub fn owed(&self, bps: u128, scale: u128) -> Amount {
        let bps = bps.min(u128::from(self.maximum.0) * scale);
        let product = U256::from(self.base.0) * U256::from(bps * u128::from(self.grace.0));
        Amount((product / U256::from(scale * WHOLE * WHOLE)).as_u128())
    }
}

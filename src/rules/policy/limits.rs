//! Validating a policy.

use std::fmt::Display;
use std::ops::RangeInclusive;

use super::Policy;
use crate::score::Band;
use crate::types::{Amount, Bps};

const CENTURY: u64 = 100 * 365 * 86_400;

fn within<T: PartialOrd + Display>(name: &str, value: T, range: RangeInclusive<T>) -> Result<(), String> {
    if range.contains(&value) {
        return Ok(());
    }
    Err(format!("{name} is {value}; it must be from {} to {}", range.start(), range.end()))
}

fn share(name: &str, value: Bps) -> Result<(), String> {
    within(name, value.0, 0..=Bps::WHOLE.0)
}

impl Policy {
    /// An error starts with the name of the setting at fault.
    pub(super) fn check(&self) -> Result<(), String> {
        self.check_ranges()?;
        let exposure = self.freshness_seconds + self.escrow_seconds;
        if self.unbonding_seconds <= exposure {
            return Err(format!(
                "unbonding_seconds is {}; it must be more than freshness_seconds plus escrow_seconds ({exposure}), \
                 or an offender could leave before its evidence is due",
                self.unbonding_seconds
            ));
        }
        if self.lead_seconds > self.jail_seconds {
            return Err(format!(
                "lead_seconds is {}; it must be at most jail_seconds ({}), or a validator could pay in advance for \
                 a slot that it will be free to sign",
                self.lead_seconds, self.jail_seconds
            ));
        }
        share("treasury_bps plus reporter_bps", Bps(self.treasury_bps.0 + self.reporter_bps.0))
    }

    fn check_ranges(&self) -> Result<(), String> {
        within("epoch_seconds", self.epoch_seconds, 1..=CENTURY)?;
        within("outage_seconds", self.outage_seconds, 120..=CENTURY)?;
        within("trust_seconds", self.trust_seconds, 1..=CENTURY)?;
        for (name, seconds) in [
            ("escrow_seconds", self.escrow_seconds),
            ("freshness_seconds", self.freshness_seconds),
            ("unbonding_seconds", self.unbonding_seconds),
            ("lead_seconds", self.lead_seconds),
            ("max_pause_seconds", self.max_pause_seconds),
            ("jail_seconds", self.jail_seconds),
            ("repeat_jail_seconds", self.repeat_jail_seconds),
            ("repeat_window_seconds", self.repeat_window_seconds),
        ] {
            within(name, seconds, 0..=CENTURY)?;
        }
        for (name, count) in [
            ("committee_size", self.committee_size),
            ("validators_per_operator", self.validators_per_operator),
            ("saturation_cases", self.saturation_cases),
            ("permanent_strike", self.permanent_strike),
            ("withholding_jail_rounds", self.withholding_jail_rounds),
        ] {
            within(name, count, 1..=100_000)?;
        }
        within("min_stake", self.min_stake, Amount::ZERO..=Amount::MAX)?;
        within("unjail_fee", self.unjail_fee, Amount::ZERO..=Amount::MAX)?;
        within("correlation_max_bps", self.correlation_max_bps.0, 10_000..=1_000_000)?;
        share("grace_bps", self.grace_bps)?;
        share("safety_maximum_bps", self.safety_maximum_bps)?;
        share("treasury_bps", self.treasury_bps)?;
        share("reporter_bps", self.reporter_bps)?;
        share("downtime_jail_bps", self.downtime_jail_bps)?;
        if self.bands.contains_key(&Band::None) {
            return Err("bands.none cannot be set: an offence with no band leaves the score alone".into());
        }
        for (band, cut) in &self.bands {
            share(&format!("bands.{band}"), *cut)?;
        }
        for (offence, offence_policy) in &self.offences {
            share(&format!("offences.{offence}.rate_bps"), offence_policy.rate_bps)?;
            share(&format!("offences.{offence}.maximum_bps"), offence_policy.maximum_bps)?;
        }
        Ok(())
    }
}

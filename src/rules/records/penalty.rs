//! The inputs and the result of a penalty, and its formulas. Only the result of each formula is rounded.

use ethnum::U256;
use serde::Deserialize;
use serde_tuple::Serialize_tuple;

use super::version::RulesVersion;
use crate::rules::policy::Schedule;
use crate::types::{Amount, Bps, Offence, Seq};

const WHOLE: u128 = Bps::WHOLE.0 as u128;

/// 2^14 basis points pass any maximum, so more doublings change nothing.
pub(crate) const MAX_DOUBLINGS: u64 = 14;

/// The inputs of an assessment that belong to the case itself.
#[derive(Clone, Copy, Debug, Serialize_tuple, Deserialize)]
pub(crate) struct PenaltyTerms {
    /// *B*: the stake at the offence. The deadline may raise it.
    pub base: Amount,
    /// 1 for a safety case or a report that counts once; else the rounds that the report is charged for.
    pub units: u64,
    pub schedule: Schedule,
    pub rate: Bps,
    pub maximum: Bps,
    pub safety_maximum: Bps,
    pub correlation_max: Bps,
    pub grace: Bps,
    /// *f*: how many faulty members the epoch's committee tolerates.
    pub fault_limit: u32,
    /// The rules that it was accepted under.
    #[serde(default = "RulesVersion::first")]
    pub version: RulesVersion,
    /// The journal entry that set the policy of its acceptance. 0 for the network file's.
    #[serde(default)]
    pub policy_seq: Seq,
}

/// What a case was assessed at, and the counts that led there.
#[derive(Clone, Copy, Debug, Serialize_tuple, Deserialize)]
pub(crate) struct Assessment {
    /// *i* or *e*: the cases, reports or rounds that count before this one.
    pub earlier: u64,
    /// *k*: the other members of the committee with a live safety case in the epoch.
    pub others: u32,
    /// Before the cut that keeps the epoch's cases within their maximum.
    pub uncapped: Amount,
    pub assessed: Amount,
    /// None if it follows from the terms and the counts: see [`PenaltyTerms::aggregation`].
    #[serde(default)]
    pub aggregation: Option<Aggregation>,
}

/// How the cases that count with this one enter its assessment.
#[derive(Clone, Copy, Debug, PartialEq, Serialize_tuple, Deserialize)]
pub(crate) struct Aggregation {
    /// The largest *B* among them and this case.
    pub base: Amount,
    /// What the validator owes on that *B* for its safety offences of other kinds.
    pub other_offences: Amount,
    /// What is subtracted for the earlier cases: for safety what they have frozen or taken, for liveness their total.
    pub before: Amount,
}

impl Assessment {
    /// The assessment of a case that depends on no other.
    pub fn of(assessed: Amount) -> Self {
        Self { earlier: 0, others: 0, uncapped: assessed, assessed, aggregation: None }
    }
}

impl PenaltyTerms {
    /// Whether it costs its rate of *B*, whatever other cases there are.
    pub fn is_flat(&self, offence: Offence) -> bool {
        offence.is_safety() && self.schedule == Schedule::Flat
    }

    /// Assesses a report again after a pardon has lowered its `units`. `first` is its assessment at acceptance, whose
    /// earlier reports still count.
    pub fn shorten(&self, offence: Offence, first: Assessment) -> Assessment {
        let Aggregation { base, before, .. } = self.aggregation(offence, &first);
        let uncapped = self.with_base(base).liveness_total(first.earlier.saturating_add(self.units)) - before;
        Assessment { uncapped, assessed: uncapped.min(first.assessed), ..first }
    }

    /// The aggregation of an assessment: the stored one, or else the one that follows from the terms and the counts.
    pub fn aggregation(&self, offence: Offence, assessment: &Assessment) -> Aggregation {
        assessment.aggregation.unwrap_or_else(|| {
            let before = match offence.is_safety() {
                true => self.safety_total(assessment.earlier, assessment.others),
                false => self.liveness_total(assessment.earlier),
            };
            Aggregation { base: self.base, other_offences: Amount::ZERO, before }
        })
    }

    /// These terms with another *B*.
    pub fn with_base(&self, base: Amount) -> Self {
        Self { base, ..*self }
    }

    /// What is owed in all for so many rounds or reports.
    pub fn liveness_total(&self, units: u64) -> Amount {
        self.owed(u128::from(self.rate.0) * u128::from(units), 1)
    }

    /// What is owed in all for so many safety `cases`. On a *B* of 10,000 with no other offender, one to four double
    /// votes owe 1,000, 2,000, 4,000 and 5,000 by default.
    pub fn safety_total(&self, cases: u64, others: u32) -> Amount {
        let doublings = match (cases, self.schedule) {
            (0, _) => return Amount::ZERO,
            (_, Schedule::Doubling) => (cases - 1).min(MAX_DOUBLINGS),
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
    fn owed(&self, bps: u128, scale: u128) -> Amount {
        let bps = bps.min(u128::from(self.maximum.0) * scale);
        let product = U256::from(self.base.0) * U256::from(bps * u128::from(self.grace.0));
        Amount((product / U256::from(scale * WHOLE * WHOLE)).as_u128())
    }
}

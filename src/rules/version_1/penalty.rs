//! The amounts of version 1. Each case is computed on its own *B*, which is read once, and does not make up for earlier
//! cases. *k* counts every validator, and a liveness maximum caps only the rate.

use crate::rules::policy::Schedule;
use crate::rules::records::penalty::{Assessment, PenaltyTerms};
use crate::rules::records::tally::OtherCases;
use crate::types::{Amount, Bps, Offence};

/// What a case adds to the total of its offence, within what the earlier ones leave of the maxima.
pub(in crate::rules) fn assess(terms: &PenaltyTerms, offence: Offence, context: &OtherCases) -> Assessment {
    let same_offence = context.in_epoch.units(offence);
    if !offence.is_safety() {
        let total = |units: u64| terms.liveness_total(units);
        let assessed = total(same_offence.saturating_add(terms.units)) - total(same_offence);
        return Assessment { earlier: same_offence, ..Assessment::of(assessed) };
    }
    let earlier = match terms.schedule {
        Schedule::Doubling => same_offence,
        Schedule::Once => context.ever.safety_cases(),
        Schedule::Flat => return Assessment::of(terms.base.share(terms.rate)),
    };
    let others = context.others.all;
    let uncapped = terms.safety_total(earlier + 1, others) - terms.safety_total(earlier, others);
    let room = |cap: Bps, counts: &dyn Fn(Offence) -> bool| {
        let used: Amount = context.in_epoch.totals(counts).map(|totals| totals.assessed).sum();
        terms.base.share(cap).saturating_sub(used)
    };
    let assessed = uncapped
        .min(room(terms.maximum, &|other| other == offence))
        .min(room(terms.safety_maximum, &|other| other.is_safety()));
    Assessment { earlier, others, uncapped, assessed, aggregation: None }
}

//! How much stake a case takes, given the cases that count with it. Nothing here reads or writes the books.

use crate::rules::policy::Schedule;
use crate::rules::records::penalty::{Aggregation, Assessment, PenaltyTerms};
use crate::rules::records::tally::{CountedCases, OtherCases, Rate};
use crate::rules::records::version::RulesVersion;
use crate::rules::version_1;
use crate::types::{Amount, Offence};

/// Assesses a case that `context` does not count.
pub(super) fn assess(own: &PenaltyTerms, offence: Offence, context: &OtherCases) -> Assessment {
    if own.version == RulesVersion::FIRST {
        return version_1::penalty::assess(own, offence, context);
    }
    let assessment = match own.schedule {
        _ if !offence.is_safety() => assess_liveness(own, offence, context.in_epoch),
        Schedule::Flat => Assessment::of(own.base.share(own.rate)),
        Schedule::Doubling => assess_safety(own, offence, context.in_epoch, context.others.members),
        Schedule::Once => assess_safety(own, offence, context.ever, context.others.members),
    };
    let short = Assessment { aggregation: None, ..assessment };
    if assessment.aggregation == Some(own.aggregation(offence, &short)) { short } else { assessment }
}

/// What the validator's safety cases owe together with this one, less what the earlier ones have frozen or taken.
fn assess_safety(own: &PenaltyTerms, offence: Offence, counted: CountedCases, others: u32) -> Assessment {
    let terms = own.with_base(own.base.max(counted.largest_base(Offence::is_safety)));
    // If the policy has changed, each rate is applied to the cases accepted under it or earlier. The highest total
    // counts.
    let total_of = |other: Offence| {
        let total =
            |(Rate { rate, maximum, .. }, cases)| PenaltyTerms { rate, maximum, ..terms }.safety_total(cases, others);
        counted.rates(other).into_iter().map(total).max().unwrap_or_default()
    };
    let is_once = own.schedule == Schedule::Once;
    let earlier = if is_once { counted.safety_cases() } else { counted.units(offence) };
    let other_offences = Offence::ALL.iter().filter(|other| !is_once && other.is_safety() && **other != offence);
    let other_offences: Amount = other_offences.map(|other| total_of(*other)).sum();

    let owed = terms.safety_total(earlier + 1, others) + other_offences;
    let before = counted.charged(Offence::is_safety);
    Assessment {
        earlier,
        others,
        uncapped: owed.saturating_sub(before),
        assessed: owed.min(terms.base.share(own.safety_maximum)).saturating_sub(before),
        aggregation: Some(Aggregation { base: terms.base, other_offences, before }),
    }
}

/// What the report adds to the total of its offence, within what is left of the maximum.
fn assess_liveness(own: &PenaltyTerms, offence: Offence, counted: CountedCases) -> Assessment {
    let is_same_offence = |other| other == offence;
    let earlier = counted.units(offence);
    let earlier_base = counted.largest_base(is_same_offence);
    let before = own.with_base(earlier_base).liveness_total(earlier);

    let terms = own.with_base(own.base.max(earlier_base));
    let uncapped = terms.liveness_total(earlier.saturating_add(own.units)) - before;
    let room = terms.base.share(own.maximum).saturating_sub(counted.charged(is_same_offence));
    let aggregation = Aggregation { base: terms.base, other_offences: Amount::ZERO, before };
    Assessment { earlier, others: 0, uncapped, assessed: uncapped.min(room), aggregation: Some(aggregation) }
}

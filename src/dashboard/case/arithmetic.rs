//! The calculation of a slash, explained in one line for each step. The amounts themselves come from the rules.

use crate::dashboard::text::Readable as _;
use crate::display::{Labels, counted};
use crate::rules::policy::Schedule;
use crate::rules::records::case::{Case, State};
use crate::rules::records::penalty::{MAX_DOUBLINGS, PenaltyTerms};
use crate::types::{Amount, Bps, Offence};
use crate::views::Factors;

pub(super) struct Line {
    pub name: &'static str,
    pub why: String,
    pub value: String,
}

fn line(name: &'static str, value: impl Into<String>, why: impl Into<String>) -> Line {
    Line { name, why: why.into(), value: value.into() }
}

/// The last line is the `amount` that the deadline took or would take.
pub(super) fn lines(case: &Case, factors: &Factors, amount: Amount, labels: &Labels) -> Vec<Line> {
    let Some(slash) = case.slash() else { return Vec::new() };
    // The deadline reads the stake and the committee again, so the factors may be newer than the stored terms.
    let terms = &PenaltyTerms { fault_limit: factors.fault_limit, ..slash.terms.with_base(factors.largest_base) };
    let is_safety = case.offence.is_safety();
    let is_flat = terms.is_flat(case.offence);
    let base = match is_flat {
        true if case.is_dated_ahead() => "Its stake at the deadline",
        true => "Its unfrozen stake when the case was accepted",
        false if terms.base > slash.terms.base => {
            "The largest stake that it had at this offence, or at another that counts with it"
        }
        false => "Its stake at the offence",
    };
    let mut lines = vec![
        line("Base", labels.amount(terms.base), base),
        line("Rate", format!("× {}", terms.rate), format!("For each {}", unit(case.offence))),
    ];
    if !is_flat {
        lines.extend(if is_safety {
            safety(terms, factors, labels)
        } else {
            liveness(case.offence, terms, factors, labels)
        });
    }
    if factors.assessed < factors.uncapped {
        let why = match is_safety {
            true => format!("All its safety cases of one epoch take at most {} of the base", terms.safety_maximum),
            false => format!("Its reports of this offence take at most {} of the base in one epoch", terms.maximum),
        };
        lines.push(line("Overall cap", format!("− {}", labels.amount(factors.uncapped - factors.assessed)), why));
    }
    if slash.keep_bps < Bps::WHOLE {
        lines.push(line("Reduction", format!("× {}", slash.keep_bps), "The share that governance kept"));
    }
    let due = factors.assessed.share(slash.keep_bps);
    if amount < due {
        let (name, why) = match slash.state {
            State::Voided => ("Voided", "Governance undid the case"),
            _ => ("Shortfall", "The validator has no more unfrozen stake"),
        };
        lines.push(line(name, format!("− {}", labels.amount(due - amount)), why));
    }
    lines.push(match slash.state {
        State::Frozen => line("At the deadline", labels.amount(amount), "Rounded down, and if nothing else happens"),
        _ => line("Slashed", labels.amount(amount), "Rounded down"),
    });
    lines
}

/// What the rate is charged for.
fn unit(offence: Offence) -> &'static str {
    match offence {
        Offence::Downtime | Offence::ShareWithholding => "round",
        Offence::DkgFailure | Offence::BadBatch => "report",
        _ => "case",
    }
}

fn safety(terms: &PenaltyTerms, factors: &Factors, labels: &Labels) -> Vec<Line> {
    let Factors { earlier_units: earlier, other_offenders: others, .. } = *factors;
    let (numerator, scale) = terms.correlation(others);
    let is_exact = numerator * u128::from(Bps::WHOLE.0) == u128::from(factors.correlation_bps.0) * scale;
    let correlation = format!("× {}{}", multiple(factors.correlation_bps), if is_exact { "" } else { "…" });
    let correlation_reason = match others {
        0 => "No other member of the committee offended in that epoch".into(),
        _ => format!(
            "1 + {others}/{}, up to {}: {} offended in the epoch, whose committee bears {}",
            terms.fault_limit,
            multiple(terms.correlation_max),
            counted(others.into(), "other member"),
            counted(terms.fault_limit.into(), "fault"),
        ),
    };
    let doublings = if terms.schedule == Schedule::Doubling { earlier } else { 0 };
    let repeat = match doublings {
        ..=MAX_DOUBLINGS => format!("× {}", (1u64 << doublings).readable()),
        _ => format!("× 2^{doublings}"),
    };
    let repeat_reason = match (terms.schedule, earlier) {
        (Schedule::Doubling, 0) => "No earlier case of this offence counts in the epoch".into(),
        (Schedule::Doubling, _) => format!("Doubled for each of {} in the epoch", counted(earlier, "earlier case")),
        _ => "All its safety cases together cost the rate once".into(),
    };
    let rate = (u128::from(terms.rate.0) * numerator) << doublings.min(MAX_DOUBLINGS);
    let mut lines = vec![line("Correlation", correlation, correlation_reason), line("Repeat", repeat, repeat_reason)];
    let is_capped = rate > u128::from(terms.maximum.0) * scale;
    let total = terms.safety_total(earlier + 1, others);
    lines.extend(limits(terms, is_capped));
    lines.extend(share_of_total(factors, total, "What its earlier safety cases were charged".into(), labels));
    lines
}

fn liveness(offence: Offence, terms: &PenaltyTerms, factors: &Factors, labels: &Labels) -> Vec<Line> {
    let earlier = factors.earlier_units;
    let all = earlier.saturating_add(terms.units);
    let rate = |units: u64| u128::from(terms.rate.0) * u128::from(units);
    let before = counted(earlier, &format!("earlier {}", unit(offence)));
    let why = format!("{} in this case, and {before} in the epoch", counted(terms.units, unit(offence)));
    let mut lines = vec![line("Count", format!("× {}", all.readable()), why)];
    lines.extend(limits(terms, rate(all) > u128::from(terms.maximum.0)));
    lines.extend(share_of_total(factors, terms.liveness_total(all), format!("For {before}"), labels));
    lines
}

fn limits(terms: &PenaltyTerms, is_capped: bool) -> Vec<Line> {
    let why = if is_capped { "Reached, so it replaces the rate and its multipliers" } else { "Not passed" };
    let mut lines = vec![line("Cap", format!("at most {}", terms.maximum), why)];
    if terms.grace < Bps::WHOLE {
        lines.push(line("Grace", format!("× {}", terms.grace), "The validator had only just registered"));
    }
    lines
}

/// The lines that lead from `total`, which the validator owes for this offence in all, to this case's part of it.
fn share_of_total(factors: &Factors, total: Amount, earlier: String, labels: &Labels) -> Vec<Line> {
    let Factors { other_offences, charged_before, .. } = *factors;
    let mut lines = Vec::new();
    if other_offences + charged_before > Amount::ZERO {
        lines.push(line("Owed in all", format!("= {}", labels.amount(total)), "For this offence, with this case"));
    }
    if other_offences > Amount::ZERO {
        let why = "What its other safety offences of the epoch owe on the same base";
        lines.push(line("Other offences", format!("+ {}", labels.amount(other_offences)), why));
    }
    if charged_before > Amount::ZERO {
        let subtracted = charged_before.min(total + other_offences);
        lines.push(line("Owed before", format!("− {}", labels.amount(subtracted)), earlier));
    }
    lines
}

/// 12,500 basis points as "1.25".
fn multiple(Bps(bps): Bps) -> String {
    let digits = format!("{}.{:04}", bps / Bps::WHOLE.0, bps % Bps::WHOLE.0);
    digits.trim_end_matches('0').trim_end_matches('.').into()
}

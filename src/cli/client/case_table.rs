//! The table of frozen cases that `queue` and `show INCIDENT` print.

use std::collections::HashMap;

use super::describe::approvals;
use super::names::Names;
use crate::cli::local::output::table;
use crate::display::time_left;
use crate::types::{Digest, Timestamp};
use crate::views::{ActionView, CaseView};

/// Each frozen case with the pending `actions` that would change it.
pub(crate) fn print_cases(cases: &[CaseView], actions: &[ActionView], names: &Names, now: Timestamp) {
    let mut pending = HashMap::<Digest, Vec<String>>::new();
    for action in actions {
        let summary = format!("{} {}", action.kind, approvals(action));
        for hash in action.cases.iter().flatten() {
            let summaries = pending.entry(*hash).or_default();
            if !summaries.contains(&summary) {
                summaries.push(summary.clone());
            }
        }
    }
    let row = |case: &CaseView| {
        let slash = case.slash.as_ref()?;
        Some([
            time_left(now, slash.finalizes_at),
            names.validator(&case.validator_id),
            case.offence.to_string(),
            case.position.to_string(),
            names.amount(slash.amount),
            pending.get(&case.hash).map_or("-".into(), |summaries| summaries.join(", ")),
            case.hash.to_string(),
        ])
    };
    table(["FINAL IN", "VALIDATOR", "OFFENCE", "AT", "FROZEN", "PENDING", "CASE"], cases.iter().filter_map(row));
}

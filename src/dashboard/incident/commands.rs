//! The commands that governance can run on the chosen cases of an incident.

use crate::dashboard::command::{CaseSelector, Command};
use crate::dashboard::context::PageContext;
use crate::types::{Bps, Timestamp};
use crate::views::StatusView;
use crate::views::incident::{IncidentView, ProjectedCase};

/// The most hashes in one command. It keeps the line well within what shells and an action's body take.
pub(super) const MAX_LISTED: usize = 1000;

const HOUR_MS: i64 = 3_600_000;

/// How long after the first deadline the suggested pause ends.
const PAUSE_SECONDS: u64 = 48 * 3600;

pub(super) struct IncidentCommands {
    /// The totals of the chosen cases.
    pub chosen: IncidentView,
    pub is_whole: bool,
    /// The void and the reduction name only the first [`MAX_LISTED`].
    pub is_cut_short: bool,
    pub void: Command,
    /// A reduction to half of the smallest share that any chosen case keeps. None if that would be zero.
    pub reduce: Option<(Bps, Command)>,
    pub pardon: Command,
}

impl IncidentCommands {
    /// None if no case is chosen. `cases` must be grouped by validator.
    pub fn new(context: &PageContext, incident: &IncidentView, mut cases: Vec<&ProjectedCase>) -> Option<Self> {
        let chosen = IncidentView::of(cases.iter().copied())?;
        let is_whole = chosen.cases == incident.cases;
        let mut validators: Vec<_> = cases.iter().map(|case| &case.validator_id).collect();
        validators.dedup();
        cases.sort_by_key(|case| case.deadline);
        let selector = match is_whole {
            true => CaseSelector::Incident(incident.key()),
            false => CaseSelector::Listed(cases.iter().take(MAX_LISTED).map(|case| case.hash).collect()),
        };
        let half = cases.iter().map(|case| Bps(case.keep_bps.0 / 2)).min().filter(|half| *half > Bps::ZERO);
        Some(Self {
            is_whole,
            is_cut_short: !is_whole && cases.len() > MAX_LISTED,
            void: context.commands.void(&selector),
            reduce: half.map(|half| (half, context.commands.reduce(&selector, half))),
            pardon: context.commands.pardon(&validators, chosen.from_position, chosen.to_position),
            chosen,
        })
    }
}

/// A whole hour to pause until, if the policy allows one that moves this deadline.
pub(super) fn pause_until(status: &StatusView, deadline: Timestamp) -> Option<Timestamp> {
    let latest = status.now.plus_seconds(status.policy.max_pause_seconds);
    let wanted = deadline.plus_seconds(PAUSE_SECONDS).min(latest).as_millis();
    Some(Timestamp::from_millis(wanted - wanted.rem_euclid(HOUR_MS))).filter(|until| *until > deadline)
}

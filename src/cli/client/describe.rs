//! Cases and actions in words.

use super::names::Names;
use super::portal::PortalClient;
use crate::crypto::{Json, Malformed};
use crate::display::positions;
use crate::rules::records::case::{NotEnforced, State};
use crate::types::{Amount, Bps, Digest};
use crate::views::{ActionView, CaseView};

/// What a case is about and where it stands, in one line.
pub(crate) fn verdict(case: &CaseView) -> String {
    named_verdict(case, &Names::default())
}

/// The same, with the portal's names and unit.
pub(crate) fn named_verdict(case: &CaseView, names: &Names) -> String {
    let range = positions(case.from_position.unwrap_or(case.position), case.position);
    let outcome = match (&case.slash, case.state) {
        (None, _) => {
            format!("only recorded, since {}", case.not_enforced.map_or("it is not enforced", why_not_enforced))
        }
        (Some(_), State::Voided) => "voided, and nothing was taken".into(),
        (Some(slash), state) => {
            let verb = if state == State::Frozen { "frozen until" } else { "slashed at" };
            let reduced = (slash.keep_bps < Bps::WHOLE).then(|| format!(", reduced to {}", slash.keep_bps));
            let reduced = reduced.unwrap_or_default();
            format!(
                "{} of {} {verb} {}{reduced}",
                names.amount(slash.amount),
                names.amount(slash.stake_base),
                slash.finalizes_at
            )
        }
    };
    format!("{} by {} at {range}: {outcome}", case.offence, names.validator(&case.validator_id))
}

/// A saturating sum, since the amounts come from a portal that is not trusted.
pub(crate) fn total(amounts: impl Iterator<Item = Amount>) -> Amount {
    Amount(amounts.fold(0, |total, amount| amount.0.saturating_add(total)))
}

fn why_not_enforced(reason: NotEnforced) -> &'static str {
    match reason {
        NotEnforced::BeforeRegistration => "it dates from before the network's first position or the validator's entry",
        NotEnforced::NotInSet => "the validator had no power at that position",
        NotEnforced::Expired => "it is too old",
        NotEnforced::Pardoned => "governance has pardoned it",
        NotEnforced::Withdrawn => "the stake is withdrawn",
        NotEnforced::NotInCommittee => "the validator was not on the committee",
        NotEnforced::LivenessPaused => "less than a quorum was active",
    }
}

/// The case's page on the dashboard.
pub(crate) fn page(portal: &PortalClient, hash: Digest) -> String {
    portal.link(&["ui", "cases", &hash.to_string()])
}

/// `1 of 2`, and for a change of governance the new members' count too.
pub(crate) fn approvals(action: &ActionView) -> String {
    let successors = action.new_approvals.zip(action.new_threshold);
    let successors = successors.map(|(given, needed)| format!(" (new members: {given} of {needed})"));
    format!("{} of {}{}", action.approvals, action.threshold, successors.unwrap_or_default())
}

/// Every field of an action's body, with its value in JSON and in full. A list has a line for each item.
pub(crate) fn body(json: &str) -> Result<Vec<String>, Malformed> {
    let json = Json::parse(json)?;
    let mut fields: Vec<_> = json.members().collect();
    fields.sort_by_key(|(name, _)| (*name != "type", ["chain_id", "expires_at", "nonce", "sandbox"].contains(name)));
    let mut lines = Vec::new();
    for (name, value) in fields {
        let values = match value {
            Json::Array(items) if !items.is_empty() => &items[..],
            single => std::slice::from_ref(single),
        };
        for (index, value) in values.iter().enumerate() {
            lines.push(format!("  {:<14} {}", if index == 0 { name } else { "" }, value.canonical()?));
        }
    }
    Ok(lines)
}

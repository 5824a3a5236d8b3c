//! What `slashgate show` prints of each thing.

use crate::cli::client::describe;
use crate::cli::client::names::Names;
use crate::cli::client::portal::PortalClient;
use crate::cli::client::preview::Preview;
use crate::cli::local::output::{count, field, say};
use crate::display::{positions, time_left};
use crate::formats::Proof;
use crate::rules::records::ledger::{Distribution, Ledger};
use crate::types::{Timestamp, ValidatorId};
use crate::views::chain::{ChainView, UptimeView};
use crate::views::incident::IncidentView;
use crate::views::{ActionView, CaseView, JailView, ReporterView, StatusView, ValidatorView};

pub(super) fn network(status: &StatusView, chain: Option<&ChainView>, names: &Names) {
    let Ledger { deposited, staked, frozen, burned, treasury, rewards, withdrawn } = status.ledger;
    say!("Network {}{}", status.chain_id, if status.sandbox { ", a sandbox" } else { "" });
    field("time", format_args!("{}, in epoch {}", status.now, status.epoch));
    chain.iter().for_each(|chain| field("chain", format_args!("{}; --chain shows more", chain.state)));
    field("formats", status.formats.iter().map(|format| format.as_str()).collect::<Vec<_>>().join(", "));
    field("policy", status.policy.preset);
    field("governance", format_args!("{} of {}", status.governance.threshold, status.governance.members.len()));
    field("queue", count(status.frozen_cases as usize, "frozen case"));
    status.paused_until.iter().for_each(|until| field("paused", format_args!("until {until}")));
    let [staked, frozen, withdrawn] = [staked, frozen, withdrawn].map(|amount| names.amount(amount));
    let [burned, treasury, rewards] = [burned, treasury, rewards].map(|amount| names.amount(amount));
    field("deposited", names.amount(deposited));
    field("held", format_args!("staked {staked}, frozen {frozen}, withdrawn {withdrawn}"));
    field("taken", format_args!("burned {burned}, treasury {treasury}, rewards {rewards}"));
}

pub(super) fn chain(chain: &ChainView) {
    say!("Chain: {}", chain.state);
    chain.detail.iter().for_each(|detail| say!("  {detail}"));
    match chain.height.zip(chain.time) {
        Some((height, time)) => field("height", format_args!("{height}, of {time}")),
        None => field("height", "none, since no node has served the trusted header"),
    }
    for node in &chain.nodes {
        let height = node.height.map(|height| format!(", at height {height}")).unwrap_or_default();
        let detail = node.detail.as_ref().map(|detail| format!(": {detail}")).unwrap_or_default();
        field(&node.name, format_args!("{}{height}{detail}", node.state));
    }
}

pub(super) fn uptime(id: &ValidatorId, uptime: &UptimeView) {
    say!("Validator {id} {}", signed_blocks(uptime));
}

fn signed_blocks(&UptimeView { window, signed, missed_in_a_row, .. }: &UptimeView) -> String {
    match missed_in_a_row {
        _ if window == 0 => "has not been seen in the set".into(),
        0 => format!("signed {signed} of its last {window} blocks"),
        _ => format!("signed {signed} of its last {window} blocks, and missed the last {missed_in_a_row}"),
    }
}

pub(super) fn incident(
    incident: &IncidentView,
    cases: &[CaseView],
    portal: &PortalClient,
    names: &Names,
    now: Timestamp,
) {
    let IncidentView { offence, epoch, deadline, .. } = *incident;
    say!("Incident {}", incident.key());
    field("deadline", format_args!("{deadline}, in {}", time_left(now, deadline)));
    let against = count(incident.validators as usize, "validator");
    let range = positions(incident.from_position, incident.to_position);
    field("cases", format_args!("{} against {against}, at {range}", incident.cases));
    field("frozen", names.amount(incident.frozen));
    field("projected", names.amount(incident.projected));
    field("page", portal.link(&["ui", "incidents", offence.as_str(), &epoch.to_string()]));
    if cases.iter().any(|case| !case.replies.is_empty()) {
        say!("Replies");
    }
    for case in cases {
        case.replies.iter().for_each(|reply| say!("  {}: {}", names.validator(&case.validator_id), reply.text));
    }
    say!();
}

pub(super) fn case(case: &CaseView, portal: &PortalClient, names: &Names) {
    say!("Case {}", case.hash);
    say!("  {}", describe::named_verdict(case, names));
    field("state", case.state);
    field("offence", format_args!("{}, in epoch {}", case.offence_time, case.epoch));
    field("reporter", case.reporter.as_ref().map_or("none".into(), |name| names.reporter(name)));
    if let Some(slash) = &case.slash {
        let Distribution { burn, treasury, reporter } = slash.distribution;
        let [burn, treasury, reporter] = [burn, treasury, reporter].map(|amount| names.amount(amount));
        field("split", format_args!("burn {burn}, treasury {treasury}, reporter {reporter}"));
        if let Some(amount) = slash.projected_amount.filter(|amount| *amount != slash.amount) {
            field("projected", format_args!("{} at the deadline, as things stand", names.amount(amount)));
        }
        if slash.awaits_header {
            field("waits", "it is not final before a verified header reaches its position");
        }
    }
    field("page", describe::page(portal, case.hash));
    // The portal has accepted the proof. If this release cannot parse it, only the comparison is left out.
    if let Some(proof) = case.proof.as_ref().and_then(|proof| Proof::parse(proof.get(), &[case.format]).ok()) {
        differences(&proof);
    }
    if !case.replies.is_empty() {
        say!("Replies");
        case.replies.iter().for_each(|reply| say!("  {}  {}", reply.time, reply.text));
    }
    say!("Timeline");
    for step in case.timeline.iter().flatten() {
        let amount = step.amount.map(|amount| format!(", amount {}", names.amount(amount))).unwrap_or_default();
        let reason = step.reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
        say!("  {}  {}{amount}{reason}", step.time, step.kind);
    }
}

fn differences(proof: &Proof) {
    let [first, second] = &proof.messages()[..] else { return };
    say!("The two {} messages differ in", proof.format());
    for (name, value) in first.iter().filter(|row| row.0 != "signature" && !second.contains(row)) {
        let other = second.iter().find(|row| row.0 == *name).map_or("absent", |row| &row.1);
        say!("  {name}");
        say!("    {value}");
        say!("    {other}");
    }
}

/// `fields` are the lines of its body.
pub(super) fn action(action: &ActionView, fields: &[String], preview: Option<&Preview<'_>>, names: &Names) {
    say!("Action {}: {}, approvals {}", action.id, action.state, describe::approvals(action));
    preview.iter().for_each(|preview| say!("{}", preview.deadline()));
    fields.iter().for_each(|line| say!("{line}"));
    preview.iter().flat_map(|preview| preview.effect(names)).for_each(|line| say!("{line}"));
    say!("Signed");
    for approval in &action.signatures {
        say!("  {}  {}{}", approval.time, names.member(&approval.key), if approval.revoked { ", revoked" } else { "" });
    }
    if let Some(keys) = action.awaiting.as_ref().filter(|keys| !keys.is_empty()) {
        say!("Yet to approve");
        keys.iter().for_each(|key| say!("  {}", names.member(key)));
    }
}

pub(super) fn validator(validator: &ValidatorView, uptime: Option<&UptimeView>, names: &Names) {
    let name = names.validator_name(&validator.id);
    say!("Validator {}{}", validator.id, name.map(|name| format!(", {name}")).unwrap_or_default());
    field(
        "status",
        format_args!("{}, {} the committee", validator.status, if validator.in_committee { "on" } else { "off" }),
    );
    field("stake", format_args!("{}, and {} frozen", names.amount(validator.stake), names.amount(validator.frozen)));
    validator.power.iter().for_each(|power| field("power", names.amount(*power)));
    uptime.iter().for_each(|uptime| field("uptime", signed_blocks(uptime)));
    field("score", format_args!("{}, or {} by final cases alone", validator.score, validator.settled_score));
    match validator.jail {
        Some(JailView { until: Some(time), .. }) => field("jailed", format_args!("may unjail from {time}")),
        Some(_) => field("jailed", "permanently: it cannot unjail"),
        None => {}
    }
    field("strikes", validator.strikes);
    validator.ban_until_epoch.iter().for_each(|epoch| field("ban", format_args!("until epoch {epoch}")));
    validator.withdrawable_at.iter().for_each(|time| field("withdraws", format_args!("from {time}")));
    validator.keys.iter().for_each(|it| field("key", format_args!("{} from position {}", it.key, it.from_position)));
}

pub(super) fn reporter(reporter: &ReporterView, names: &Names) {
    say!("Reporter {}", names.reporter(&reporter.reporter));
    field("cases", reporter.cases);
    field("pending", names.amount(reporter.pending_reward));
    field("earned", names.amount(reporter.paid_reward));
    field("owed", names.amount(reporter.owed));
}

//! `slashgate show`

use anyhow::bail;

use super::describe;
use super::output::{Output, count, field, say};
use super::remote::{Address, Remote};
use crate::formats::Proof;
use crate::rules::Code;
use crate::rules::ledger::{Distribution, Ledger};
use crate::types::{Digest, Name, ValidatorId, excerpt};
use crate::views::{ActionView, CaseView, JailView, ReporterView, StatusView, ValidatorView};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A case's hash, an action's id, a validator's id or a reporter's name, tried in that order [default: the network]
    what: Option<Name>,
    #[command(flatten)]
    portal: Address,
    #[command(flatten)]
    output: Output,
}

pub(super) async fn run(Args { what, portal, output }: Args) -> anyhow::Result<()> {
    let portal = portal.connect()?;
    let Some(what) = what.as_ref().map(Name::as_str) else {
        return output.show(&portal.get(&["status"], &[]).await?, network);
    };
    if what.parse::<Digest>().is_ok() {
        if let Some(found) = portal.find(&["evidence", what]).await? {
            return output.show(&found, |found| case(found, &portal));
        }
        if let Some(found) = portal.find::<ActionView>(&["actions", what]).await? {
            let body = describe::body(found.body.get())?;
            return output.show(&found, |found| action(found, &body));
        }
    }
    if what.parse::<ValidatorId>().is_ok()
        && let Some(found) = portal.find(&["validators", what]).await?
    {
        return output.show(&found, validator);
    }
    // No URL can name these two.
    if ![".", ".."].contains(&what)
        && let Some(found) = portal.find(&["reporters", what]).await?
    {
        return output.show(&found, reporter);
    }
    let (what, portal) = (excerpt(what), portal.link(&[]));
    bail!(
        Code::NotFound
            .because(format!("{what} is no case, action, validator or reporter at {portal}; give it in full"))
    )
}

fn network(status: &StatusView) {
    let Ledger { deposited, staked, frozen, burned, treasury, rewards, withdrawn } = status.ledger;
    say!("Network {}{}", status.chain_id, if status.sandbox { ", a sandbox" } else { "" });
    field("time", format_args!("{}, in epoch {}", status.now, status.epoch));
    field("formats", status.formats.iter().map(|format| format.as_str()).collect::<Vec<_>>().join(", "));
    field("policy", status.policy.preset);
    field("governance", format_args!("{} of {}", status.governance.threshold, status.governance.members.len()));
    field("queue", count(status.frozen_cases as usize, "frozen case"));
    status.paused_until.iter().for_each(|until| field("paused", format_args!("until {until}")));
    field("deposited", deposited);
    field("held", format_args!("staked {staked}, frozen {frozen}, withdrawn {withdrawn}"));
    field("taken", format_args!("burned {burned}, treasury {treasury}, rewards {rewards}"));
}

fn case(case: &CaseView, portal: &Remote) {
    say!("Case {}", case.hash);
    say!("  {}", describe::verdict(case));
    field("state", case.state);
    field("offence", format_args!("{}, in epoch {}", case.offence_time, case.epoch));
    field("reporter", case.reporter.as_ref().map_or("none", Name::as_str));
    if let Some(slash) = &case.slash {
        let Distribution { burn, treasury, reporter } = slash.distribution;
        field("split", format_args!("burn {burn}, treasury {treasury}, reporter {reporter}"));
        if let Some(amount) = slash.projected_amount.filter(|amount| *amount != slash.amount) {
            field("projected", format_args!("{amount} at the deadline, as things stand"));
        }
    }
    field("page", describe::page(portal, case.hash));
    if let Some(proof) = case.proof.as_ref().and_then(|proof| Proof::parse(proof.get(), &[case.format]).ok()) {
        differences(&proof);
    }
    say!("Timeline");
    for step in case.timeline.iter().flatten() {
        let amount = step.amount.map(|amount| format!(", amount {amount}")).unwrap_or_default();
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

fn action(action: &ActionView, body: &[String]) {
    say!("Action {}: {}, approvals {}", action.id, action.state, describe::approvals(action));
    body.iter().for_each(|line| say!("{line}"));
    say!("Signed");
    action.signatures.iter().for_each(|approval| say!("  {}  {}", approval.time, approval.key));
}

fn validator(validator: &ValidatorView) {
    say!("Validator {}{}", validator.id, validator.name.as_ref().map(|name| format!(", {name}")).unwrap_or_default());
    field(
        "status",
        format_args!("{}, {} the committee", validator.status, if validator.in_committee { "on" } else { "off" }),
    );
    field("stake", format_args!("{}, and {} frozen", validator.stake, validator.frozen));
    field("score", format_args!("{}, or {} by final cases alone", validator.score, validator.settled_score));
    match validator.jail {
        Some(JailView { until: Some(time), .. }) => field("jailed", format_args!("may unjail from {time}")),
        Some(_) => field("jailed", "for ever"),
        None => {}
    }
    field("strikes", validator.strikes);
    validator.ban_until_epoch.iter().for_each(|epoch| field("ban", format_args!("until epoch {epoch}")));
    validator.withdrawable_at.iter().for_each(|time| field("withdraws", format_args!("from {time}")));
    validator.keys.iter().for_each(|it| field("key", format_args!("{} from position {}", it.key, it.from_position)));
}

fn reporter(reporter: &ReporterView) {
    say!("Reporter {}", reporter.reporter);
    field("cases", reporter.cases);
    field("pending", reporter.pending_reward);
    field("paid", reporter.paid_reward);
}

//! The policy in force, a row for each setting.

use super::text::{Readable as _, duration};
use crate::display::{Labels, counted};
use crate::rules::policy::{Policy, Schedule};

pub(super) struct Group {
    pub title: &'static str,
    pub settings: Vec<Setting>,
}

pub(super) struct Setting {
    /// As the network file and `set_policy` spell it.
    pub name: String,
    pub meaning: String,
    pub value: String,
}

fn setting(name: &str, meaning: &str, value: impl ToString) -> Setting {
    Setting { name: name.into(), meaning: meaning.into(), value: value.to_string() }
}

fn yes_or_no(holds: bool) -> &'static str {
    if holds { "Yes" } else { "No" }
}

/// Every setting but those of each offence.
pub(super) fn groups(policy: &Policy, labels: &Labels) -> [Group; 4] {
    [
        Group { title: "Amounts", settings: amounts(policy) },
        Group { title: "Times", settings: times(policy) },
        Group { title: "Jail", settings: jail(policy, labels) },
        Group { title: "Committee and reputation", settings: committee_and_reputation(policy, labels) },
    ]
}

fn amounts(policy: &Policy) -> Vec<Setting> {
    let schedule = match policy.schedule {
        Schedule::Doubling => "Each repeat in an epoch doubles the total",
        Schedule::Flat => "Each case costs its rate of the unfrozen stake",
        Schedule::Once => "Only the first safety case costs stake",
    };
    vec![
        setting("preset", "The preset that the settings start from", policy.preset),
        setting("schedule", schedule, policy.schedule),
        setting("correlation_max_bps", "The most that many offenders raise a penalty to", policy.correlation_max_bps),
        setting("safety_maximum_bps", "The most that safety cases take in one epoch", policy.safety_maximum_bps),
        setting("grace_bps", "The share of a penalty that a newcomer pays", policy.grace_bps),
        setting("treasury_bps", "The treasury's part of shared proceeds", policy.treasury_bps),
        setting("reporter_bps", "The reporter's part of shared proceeds", policy.reporter_bps),
        setting(
            "saturation_cases",
            "Cases in an epoch before proofs that take nothing are refused",
            policy.saturation_cases.readable(),
        ),
    ]
}

fn times(policy: &Policy) -> Vec<Setting> {
    [
        ("escrow_seconds", "From a case's acceptance to its deadline", policy.escrow_seconds),
        ("max_pause_seconds", "The longest pause", policy.max_pause_seconds),
        ("epoch_seconds", "An epoch", policy.epoch_seconds),
        ("freshness_seconds", "How old a proof may be", policy.freshness_seconds),
        ("lead_seconds", "How far ahead a proof's position may be", policy.lead_seconds),
        ("unbonding_seconds", "How long stake stays slashable after leaving", policy.unbonding_seconds),
        ("outage_seconds", "A longer outage moves the deadlines", policy.outage_seconds),
        ("trust_seconds", "How long a followed chain's header is trusted", policy.trust_seconds),
    ]
    .map(|(name, meaning, seconds)| setting(name, meaning, duration(seconds)))
    .into()
}

fn jail(policy: &Policy, labels: &Labels) -> Vec<Setting> {
    vec![
        setting("jail_seconds", "A first term", duration(policy.jail_seconds)),
        setting("repeat_jail_seconds", "A repeated term", duration(policy.repeat_jail_seconds)),
        setting("repeat_window_seconds", "Within which a jailing is a repeat", duration(policy.repeat_window_seconds)),
        setting("permanent_strike", "The strike that jails for good", policy.permanent_strike.readable()),
        setting("safety_jail_permanent", "A safety case jails for good", yes_or_no(policy.safety_jail_permanent)),
        setting("auto_unjail", "A served term ends by itself", yes_or_no(policy.auto_unjail)),
        setting("unjail_fee", "The fee for leaving jail", labels.amount(policy.unjail_fee)),
        setting("downtime_jail_bps", "Downtime jails once an epoch's rate reaches", policy.downtime_jail_bps),
        setting(
            "withholding_jail_rounds",
            "Withholding jails after",
            counted(policy.withholding_jail_rounds.into(), "round"),
        ),
    ]
}

fn committee_and_reputation(policy: &Policy, labels: &Labels) -> Vec<Setting> {
    let mut settings = vec![
        setting("min_stake", "The least stake for the committee", labels.amount(policy.min_stake)),
        setting("committee_size", "The largest committee", policy.committee_size.readable()),
        setting(
            "validators_per_operator",
            "The most validators of one operator",
            policy.validators_per_operator.readable(),
        ),
        setting("reports_per_epoch", "False proofs before a reporter's cooldown", policy.reports_per_epoch.readable()),
        setting("ban_epochs", "The ban for a critical or fraud case", counted(policy.ban_epochs.into(), "epoch")),
    ];
    let band = |(band, cut)| setting(&format!("bands.{band}"), &format!("Reputation lost in the {band} band"), cut);
    settings.extend(policy.bands.iter().map(band));
    settings
}

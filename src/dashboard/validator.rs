//! One validator: its status, and the history of its stake and reputation.

use std::sync::Arc;

use askama::Template;

use super::case_table::CaseTable;
use super::chain::UptimeStrip;
use super::chart::{Level, Scale, StepChart};
use super::context::{Extracted, PageContext, PageResult};
use super::error::ErrorPage;
use super::shell::Section;
use super::text::{Readable as _, named};
use super::validators::{Badge, badges, with_name};
use crate::api::ValidatorInPath;
use crate::display::Labels;
use crate::rules::Failure;
use crate::rules::records::validator::Bond;
use crate::score::MAX_SCORE;
use crate::store::{CaseFilter, Snapshot};
use crate::types::{Amount, Timestamp};
use crate::views::{self, JailView, StatusView, ValidatorView};

/// How many of the latest changes a chart shows.
const CHANGES: usize = 200;
const CASES: usize = 10;

#[derive(Template)]
#[template(path = "validator.html")]
struct ValidatorPage {
    labels: Arc<Labels>,
    validator: ValidatorView,
    badges: Vec<Badge>,
    notices: Vec<String>,
    /// None on a portal that follows no chain.
    uptime: Option<UptimeStrip>,
    reputation: StepChart,
    stake: StepChart,
    cases: CaseTable,
}

pub(super) async fn show(id: Extracted<ValidatorInPath>, mut context: PageContext) -> PageResult {
    let ValidatorInPath(id) = id?;
    let snapshot = &mut context.snapshot;
    let status = &context.status;
    let missing = || ErrorPage::not_found(format!("No validator has the id {id}."));
    let record = snapshot.validator(&id).await?.ok_or_else(missing)?;
    let validator = ValidatorView::new(record, &snapshot.committee(status.epoch).await?, status.epoch);
    let holdings = snapshot.holdings(&id, CHANGES).await?.into_iter().rev();
    let stake = holdings.map(|holding| Level { time: holding.time, value: holding.amount.0 }).collect();
    let scores = scores(snapshot, &validator, status.now).await?;
    let cases = snapshot.cases(&CaseFilter { validator: Some(id.clone()), ..<_>::default() }, None, CASES).await?;
    let page = ValidatorPage {
        labels: context.labels.clone(),
        badges: badges(&validator, status.epoch),
        notices: notices(snapshot, &validator, status),
        uptime: views::chain::uptime(snapshot, &id).await?.map(|uptime| UptimeStrip { uptime }),
        reputation: StepChart::new("Reputation", scores, Scale::Score(MAX_SCORE), status.now),
        stake: StepChart::new("Stake", stake, Scale::Stake(context.labels.clone()), status.now),
        cases: CaseTable::load(&mut context, cases).await?,
        validator: with_name(&context, validator),
    };
    context.page(Section::Validators, &named(&id, page.validator.name.as_ref()), &page)
}

/// The score before the changes that are shown, after each of them, and now.
async fn scores(snapshot: &mut Snapshot, validator: &ValidatorView, now: Timestamp) -> Result<Vec<Level>, Failure> {
    let changes = snapshot.score_changes(&validator.id, None, CHANGES).await?;
    let joined = validator.registered_at.unwrap_or(snapshot.network.first_mark.time);
    let before = match changes.last() {
        Some(oldest) if changes.len() == CHANGES => (oldest.time, oldest.score.saturating_add_signed(-oldest.delta)),
        Some(oldest) => (joined, oldest.score.saturating_add_signed(-oldest.delta)),
        None => (joined, validator.score),
    };
    let after = changes.iter().rev().map(|change| (change.time, change.score));
    let levels = [before].into_iter().chain(after).chain([(now, validator.score)]);
    Ok(levels.map(|(time, score)| Level { time, value: score.into() }).collect())
}

/// One sentence for each reason why the validator cannot serve.
fn notices(snapshot: &Snapshot, validator: &ValidatorView, status: &StatusView) -> Vec<String> {
    let jail = validator.jail.as_ref().map(|JailView { until, .. }| match until {
        None if validator.frozen > Amount::ZERO => {
            "Jailed for good: it can never unjail. A void of a frozen case that jailed it may still lift that.".into()
        }
        None => "Jailed for good: it can never unjail, so no new committee takes it.".into(),
        Some(until) if status.policy.auto_unjail && *until > status.now => {
            format!("Jailed: no new committee takes it. Its term ends by itself at {}.", until.readable())
        }
        Some(until) if *until > status.now => {
            format!("Jailed: no new committee takes it. It may unjail from {}.", until.readable())
        }
        Some(until) => format!("Its term ended at {}. It stays in jail until it signs an unjail.", until.readable()),
    });
    let ban = validator.ban_until_epoch.filter(|until| status.epoch < *until).map(|until| {
        let starts = snapshot.network.epoch_start(until).readable();
        format!("Banned from arbitration until epoch {until}, which starts at {starts}.")
    });
    let exit = (validator.withdrawable_at.filter(|_| validator.status == Bond::Unbonding))
        .map(|time| format!("Unbonding: it may withdraw from {}, and is slashable until it does.", time.readable()));
    let absence = (validator.power == Some(Amount::ZERO) && validator.status == Bond::Unbonding)
        .then(|| "Out of the validator set. It stays slashable for what it signed while it was in it.".into());
    [jail, ban, absence.or(exit)].into_iter().flatten().collect()
}

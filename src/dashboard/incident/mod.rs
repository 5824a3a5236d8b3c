//! One incident: who offended and when, and what governance can do about all of it or a part.

mod commands;
mod selection;

use std::collections::BTreeSet;
use std::sync::Arc;

use askama::Template;

use self::commands::{IncidentCommands, MAX_LISTED};
use self::selection::Selection;
use super::action_table::Approvals;
use super::command::Command;
use super::context::{Extracted, PageContext, PageResult};
use super::error::ErrorPage;
use super::proposal::Proposal;
use super::shell::Section;
use super::text::{Countdown, Readable as _};
use crate::api::{InPath, InQuery};
use crate::display::{Labels, counted, positions};
use crate::rules::records::action::ActionType;
use crate::types::{Epoch, Name, Offence, Position, Timestamp, ValidatorId};
use crate::views::incident::{IncidentKey, IncidentView, ProjectedCase, cases_of};

/// The most columns of the strip that shows when a validator offended.
const COLUMNS: u64 = 40;

#[derive(Template)]
#[template(path = "incident.html")]
struct IncidentPage {
    labels: Arc<Labels>,
    key: IncidentKey,
    title: String,
    /// None once no case is frozen. The page stays, for the links in notices and for whoever is watching it.
    open: Option<OpenIncident>,
}

struct OpenIncident {
    totals: IncidentView,
    sentence: String,
    countdown: Countdown,
    last_deadline: Timestamp,
    approvals: Approvals,
    columns: u64,
    /// Sorted by the position of their first offence.
    offenders: Vec<Offender>,
    selection: Selection,
    threshold: usize,
    members: usize,
    pause: Option<Command>,
    commands: Option<IncidentCommands>,
}

struct Offender {
    id: ValidatorId,
    name: Option<Name>,
    /// The totals of its cases.
    totals: IncidentView,
    /// A link to its only case, or to the list of its cases.
    href: String,
    /// The columns of the strip in which it offended.
    columns: BTreeSet<u64>,
    has_replied: bool,
    /// Members have proposed to spare others of the incident, and not this one.
    is_left_out: bool,
    is_chosen: bool,
}

impl IncidentPage {
    fn cases(&self, totals: &IncidentView) -> String {
        counted(totals.cases, "case")
    }

    fn validators(&self, totals: &IncidentView) -> String {
        counted(totals.validators, "validator")
    }

    fn positions(&self, totals: &IncidentView) -> String {
        positions(totals.from_position, totals.to_position)
    }
}

pub(super) async fn show(
    mut context: PageContext,
    path: Extracted<InPath<(Offence, Epoch)>>,
    query: Extracted<InQuery<Vec<(String, String)>>>,
) -> PageResult {
    let InPath((offence, epoch)) = path?;
    let selection = Selection::read(&query?.0)?;
    let key = IncidentKey { epoch, offence };
    let cases = cases_of(&mut context.snapshot, key).await?;
    let page = IncidentPage {
        labels: context.labels.clone(),
        key,
        title: format!("{} in epoch {epoch}", offence.readable()),
        open: OpenIncident::load(&mut context, &cases, selection).await?,
    };
    context.page(Section::Cases, &page.title, &page)
}

impl OpenIncident {
    async fn load(
        context: &mut PageContext,
        cases: &[ProjectedCase],
        selection: Selection,
    ) -> Result<Option<Self>, ErrorPage> {
        let Some(totals) = IncidentView::of(cases) else { return Ok(None) };
        let by_validator: Vec<_> = cases.chunk_by(|a, b| a.validator_id == b.validator_id).collect();
        let names = context.validator_names(by_validator.iter().map(|own| &own[0].validator_id).collect()).await?;
        let axis = Axis::of(&totals);
        let mut pending = Proposal::approvable(context).await?;
        pending.retain(|proposal| cases.iter().any(|case| proposal.changes(&case.hash)));
        let sparing: Vec<_> = pending.iter().filter(|proposal| proposal.view.kind != ActionType::Pause).collect();
        let is_spared = |case: &ProjectedCase| sparing.iter().any(|proposal| proposal.changes(&case.hash));
        let offender = |own: &[ProjectedCase]| {
            let id = own[0].validator_id.clone();
            Some(Offender {
                name: names.get(&id).cloned(),
                totals: IncidentView::of(own)?,
                href: match own {
                    [only] => format!("/ui/cases/{}", only.hash),
                    _ => format!(
                        "/ui/cases?validator={id}&epoch={}&offence={}&state=slashed_frozen",
                        totals.epoch, totals.offence
                    ),
                },
                columns: own
                    .iter()
                    .flat_map(|case| axis.column(case.from_position)..=axis.column(case.to_position))
                    .collect(),
                has_replied: own.iter().any(|case| case.has_replies),
                is_left_out: !sparing.is_empty() && !own.iter().any(is_spared),
                is_chosen: selection.has_validator(&id),
                id,
            })
        };
        let mut offenders: Vec<_> = by_validator.into_iter().filter_map(offender).collect();
        offenders.sort_by_cached_key(|offender| (offender.totals.from_position, offender.id.clone()));
        Ok(Some(Self {
            sentence: sentence(&totals, cases),
            countdown: Countdown::new(context.status.now, totals.deadline),
            last_deadline: cases.iter().map(|case| case.deadline).fold(totals.deadline, Timestamp::max),
            approvals: Approvals::new(context, pending.into_iter()),
            columns: axis.columns,
            offenders,
            threshold: context.status.governance.threshold,
            members: context.status.governance.members.len(),
            pause: commands::pause_until(&context.status, totals.deadline).map(|until| context.commands.pause(until)),
            commands: IncidentCommands::new(
                context,
                &totals,
                cases.iter().filter(|case| selection.has(case)).collect(),
            ),
            selection,
            totals,
        }))
    }
}

fn sentence(totals: &IncidentView, cases: &[ProjectedCase]) -> String {
    let times = BTreeSet::from_iter(cases.iter().map(|case| case.offence_time));
    let when = match (times.first(), times.last()) {
        (Some(first), Some(last)) if first < last => format!("from {} to {}", first.readable(), last.readable()),
        (only, _) => only.map(|time| time.readable()).unwrap_or_default(),
    };
    format!(
        "{} against {} {} frozen, at {} ({when}).",
        counted(totals.cases, "case"),
        counted(totals.validators, "validator"),
        if totals.cases == 1 { "is" } else { "are" },
        positions(totals.from_position, totals.to_position),
    )
}

/// An incident's positions, spread over the columns of a strip.
struct Axis {
    first: Position,
    positions: u128,
    columns: u64,
}

impl Axis {
    fn of(incident: &IncidentView) -> Self {
        let span = incident.to_position.0 - incident.from_position.0;
        Self {
            first: incident.from_position,
            positions: u128::from(span) + 1,
            columns: span.saturating_add(1).min(COLUMNS),
        }
    }

    fn column(&self, position: Position) -> u64 {
        (u128::from(position.0 - self.first.0) * u128::from(self.columns) / self.positions) as u64
    }
}

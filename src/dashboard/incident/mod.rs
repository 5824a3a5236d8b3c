//! One incident: who offended and when, and what governance can do about all of it or a part.

mod remedies;
mod selection;

use std::collections::BTreeSet;
use std::sync::Arc;

use askama::Template;

use self::remedies::{MAX_LISTED, Remedies};
use self::selection::Selection;
use super::action_table::Approvals;
use super::command::Command;
use super::error::ErrorPage;
use super::page::{Answer, Asked, Section, Visit};
use super::proposal::Proposal;
use super::text::{Countdown, Readable as _, positions};
use crate::api::{InPath, InQuery};
use crate::display::{Labels, counted};
use crate::rules::actions::ActionType;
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
    sum: IncidentView,
    sentence: String,
    countdown: Countdown,
    last_deadline: Timestamp,
    approvals: Approvals,
    columns: u64,
    /// By their first position.
    offenders: Vec<Offender>,
    selection: Selection,
    threshold: usize,
    members: usize,
    pause: Option<Command>,
    remedies: Option<Remedies>,
}

struct Offender {
    id: ValidatorId,
    name: Option<Name>,
    /// The sum of its cases.
    sum: IncidentView,
    /// Its only case, or the list of them.
    href: String,
    /// The columns of the strip in which it offended.
    columns: BTreeSet<u64>,
    has_replied: bool,
    /// Members have proposed to spare others of the incident, and not this one.
    is_left_out: bool,
    is_chosen: bool,
}

impl IncidentPage {
    fn cases(&self, sum: &IncidentView) -> String {
        counted(sum.cases, "case")
    }

    fn validators(&self, sum: &IncidentView) -> String {
        counted(sum.validators, "validator")
    }

    fn positions(&self, sum: &IncidentView) -> String {
        positions(sum.from_position, sum.to_position)
    }
}

pub(super) async fn show(
    mut visit: Visit,
    path: Asked<InPath<(Offence, Epoch)>>,
    query: Asked<InQuery<Vec<(String, String)>>>,
) -> Answer {
    let InPath((offence, epoch)) = path?;
    let selection = Selection::read(&query?.0)?;
    let key = IncidentKey { epoch, offence };
    let cases = cases_of(&mut visit.snapshot, key).await?;
    let page = IncidentPage {
        labels: visit.labels.clone(),
        key,
        title: format!("{} in epoch {epoch}", offence.readable()),
        open: OpenIncident::load(&mut visit, &cases, selection).await?,
    };
    visit.page(Section::Cases, &page.title, &page)
}

impl OpenIncident {
    async fn load(visit: &mut Visit, cases: &[ProjectedCase], selection: Selection) -> Result<Option<Self>, ErrorPage> {
        let Some(sum) = IncidentView::of(cases) else { return Ok(None) };
        let by_validator: Vec<_> = cases.chunk_by(|a, b| a.validator_id == b.validator_id).collect();
        let names = visit.validator_names(by_validator.iter().map(|own| &own[0].validator_id).collect()).await?;
        let axis = Axis::of(&sum);
        let mut pending = Proposal::open(visit).await?;
        pending.retain(|proposal| cases.iter().any(|case| proposal.changes(&case.hash)));
        let sparing: Vec<_> = pending.iter().filter(|proposal| proposal.view.kind != ActionType::Pause).collect();
        let is_spared = |case: &ProjectedCase| sparing.iter().any(|proposal| proposal.changes(&case.hash));
        let offender = |own: &[ProjectedCase]| {
            let id = own[0].validator_id.clone();
            Some(Offender {
                name: names.get(&id).cloned(),
                sum: IncidentView::of(own)?,
                href: match own {
                    [only] => format!("/ui/cases/{}", only.hash),
                    _ => format!(
                        "/ui/cases?validator={id}&epoch={}&offence={}&state=slashed_frozen",
                        sum.epoch, sum.offence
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
        offenders.sort_by_cached_key(|offender| (offender.sum.from_position, offender.id.clone()));
        Ok(Some(Self {
            sentence: sentence(&sum, cases),
            countdown: Countdown::new(visit.status.now, sum.deadline),
            last_deadline: cases.iter().map(|case| case.deadline).fold(sum.deadline, Timestamp::max),
            approvals: Approvals::new(visit, pending.into_iter()),
            columns: axis.columns,
            offenders,
            threshold: visit.status.governance.threshold,
            members: visit.status.governance.members.len(),
            pause: remedies::pause_until(&visit.status, sum.deadline).map(|until| visit.commands.pause(until)),
            remedies: Remedies::new(visit, &sum, cases.iter().filter(|case| selection.has(case)).collect()),
            selection,
            sum,
        }))
    }
}

fn sentence(sum: &IncidentView, cases: &[ProjectedCase]) -> String {
    let times = BTreeSet::from_iter(cases.iter().map(|case| case.offence_time));
    let when = match (times.first(), times.last()) {
        (Some(first), Some(last)) if first < last => format!("from {} to {}", first.readable(), last.readable()),
        (only, _) => only.map(|time| time.readable()).unwrap_or_default(),
    };
    format!(
        "{} against {} {} frozen, at {} ({when}).",
        counted(sum.cases, "case"),
        counted(sum.validators, "validator"),
        if sum.cases == 1 { "is" } else { "are" },
        positions(sum.from_position, sum.to_position),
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

//! Lists of cases: the escrow queue by deadline, and all of them by age.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use askama::Template;
use axum::extract;
use axum::http::HeaderMap;
use serde::{Deserialize, Serialize};

use super::case_table::CaseTable;
use super::command::Command;
use super::page::{Answer, Asked, PAGE_ROWS, Place, Section, Visit, href, paging, unless_blank};
use super::proposal::Proposal;
use super::text::Readable as _;
use crate::api::{App, InQuery};
use crate::display::{Labels, counted};
use crate::rules::case::{Case, State};
use crate::store::CaseFilter;
use crate::types::{Epoch, Name, Offence, Seq, Timestamp, ValidatorId};
use crate::views::incident::Escrow;
use crate::views::{Paging, ReporterView};

/// No index serves two filters at once, so one page looks through at most this many cases that match the first.
const SCANNED_ROWS: usize = 1000;

/// A case's place in the queue: its deadline, and its order of acceptance.
#[derive(Clone, Copy)]
struct QueuePlace(Timestamp, Seq);

impl QueuePlace {
    fn first() -> Self {
        Self(Timestamp::from_millis(i64::MIN), 0)
    }

    fn of(case: &Case) -> Self {
        case.slash().map_or_else(Self::first, |slash| Self(slash.finalizes_at, slash.accepted))
    }
}

impl fmt::Display for QueuePlace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.0, self.1)
    }
}

impl FromStr for QueuePlace {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let (deadline, accepted) = text.split_once(' ').ok_or(())?;
        Ok(Self(deadline.parse().map_err(drop)?, accepted.parse().map_err(drop)?))
    }
}

#[derive(Template)]
#[template(path = "queue.html")]
struct Queue {
    total: String,
    cases: CaseTable,
    first: Option<String>,
    next: Option<String>,
}

/// What the whole queue holds, and what it will take.
pub(super) fn queue_total(visit: &Visit, escrow: &Escrow) -> String {
    let frozen = visit.labels.amount(visit.status.ledger.frozen);
    let held = format!("{frozen} frozen in {}", counted(visit.status.frozen_cases, "case"));
    match escrow.projected() {
        Some(projected) => format!("{held}; as things stand, {} will be slashed.", visit.labels.amount(projected)),
        None => format!("{held}."),
    }
}

pub(super) async fn queue(mut visit: Visit, query: Asked<InQuery<Place>>) -> Answer {
    let paging = paging(query?.0.cursor);
    let QueuePlace(deadline, accepted) = paging.place()?.unwrap_or_else(QueuePlace::first);
    let page =
        paging.page(visit.snapshot.queue((deadline, accepted), paging.rows()?).await?, QueuePlace::of, |case| case)?;
    let escrow = Escrow::load_bounded(&mut visit.snapshot, &page.items).await?;
    let pending = Proposal::open(&mut visit).await?;
    let queue = Queue {
        total: queue_total(&visit, &escrow),
        cases: CaseTable::queue(&mut visit, page.items, &escrow, &pending).await?,
        first: paging.cursor.map(|_| "/ui/queue".into()),
        next: page.next.map(|cursor| href("/ui/queue", &Place { cursor: Some(cursor) })),
    };
    visit.page(Section::Cases, "Escrow queue", &queue)
}

#[derive(Clone, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub(super) struct Query {
    #[serde(deserialize_with = "unless_blank")]
    validator: Option<ValidatorId>,
    #[serde(deserialize_with = "unless_blank")]
    reporter: Option<Name>,
    #[serde(deserialize_with = "unless_blank")]
    epoch: Option<Epoch>,
    #[serde(deserialize_with = "unless_blank")]
    offence: Option<Offence>,
    #[serde(deserialize_with = "unless_blank")]
    state: Option<State>,
    cursor: Option<String>,
}

impl Query {
    /// Each filter that is given, on its own, most selective first.
    fn filters(&self) -> Vec<CaseFilter> {
        let Self { validator, reporter, epoch, offence, state, .. } = self.clone();
        let none = CaseFilter::default;
        let filters = [
            validator.is_some().then(|| CaseFilter { validator, ..none() }),
            reporter.is_some().then(|| CaseFilter { reporter, ..none() }),
            epoch.is_some().then(|| CaseFilter { epoch, ..none() }),
            offence.is_some().then(|| CaseFilter { offence, ..none() }),
            state.is_some().then(|| CaseFilter { state, ..none() }),
        ];
        filters.into_iter().flatten().collect()
    }

    fn admits(&self, case: &Case) -> bool {
        self.validator.as_ref().is_none_or(|id| *id == case.validator_id)
            && (self.reporter.is_none() || self.reporter == case.reporter)
            && self.epoch.is_none_or(|epoch| epoch == case.epoch)
            && self.offence.is_none_or(|offence| offence == case.offence)
            && self.state.is_none_or(|state| state == case.state())
    }

    fn at(&self, cursor: Option<String>) -> String {
        href("/ui/cases", &Self { cursor, ..self.clone() })
    }
}

/// One choice of a `select`.
struct Choice {
    value: &'static str,
    label: String,
    is_chosen: bool,
}

#[derive(Template)]
#[template(path = "cases.html")]
struct Cases {
    labels: Arc<Labels>,
    query: Query,
    reporter: Option<ReporterView>,
    cases: CaseTable,
    first: Option<String>,
    next: Option<String>,
    submit: Command,
}

impl Cases {
    fn is_filtered(&self) -> bool {
        self.query != Query::default()
    }

    fn states(&self) -> impl Iterator<Item = Choice> {
        let is_chosen = |state: &State| self.query.state == Some(*state);
        State::ALL.iter().map(move |it| Choice { value: it.as_str(), label: it.readable(), is_chosen: is_chosen(it) })
    }

    fn offences(&self) -> impl Iterator<Item = Choice> {
        let is_chosen = |offence: &Offence| self.query.offence == Some(*offence);
        Offence::ALL.iter().map(move |it| Choice { value: it.as_str(), label: it.readable(), is_chosen: is_chosen(it) })
    }
}

pub(super) async fn list(app: extract::State<App>, headers: HeaderMap, query: Asked<InQuery<Query>>) -> Answer {
    let InQuery(mut query) = query?;
    query.validator = app.resolve_filter(query.validator).await?;
    let mut visit = Visit::begin(&app, &headers).await?;
    let snapshot = &mut visit.snapshot;
    if let Some(given) = query.reporter.take() {
        query.reporter = Some(snapshot.reporter_name(given).await?);
    }
    let paging = paging(query.cursor.clone());
    let filters = query.filters();
    let limit = if filters.len() > 1 { SCANNED_ROWS } else { PAGE_ROWS + 1 };
    let mut cases = snapshot.cases(&filters.into_iter().next().unwrap_or_default(), paging.place()?, limit).await?;
    let unscanned = cases.get(limit - 1).map(|last| Paging::cursor_at(last.id));
    cases.retain(|case| query.admits(case));
    let page = paging.page(cases, |case| case.id, |case| case)?;
    let reporter = match &query.reporter {
        Some(name) => snapshot.reporter(name).await?.map(ReporterView::from),
        None => None,
    };
    let cases = Cases {
        labels: visit.labels.clone(),
        reporter,
        cases: CaseTable::load(&mut visit, page.items).await?,
        first: paging.cursor.map(|_| query.at(None)),
        next: page.next.or(unscanned).map(|cursor| query.at(Some(cursor))),
        submit: visit.commands.submit(),
        query,
    };
    visit.page(Section::Cases, "Cases", &cases)
}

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
use super::context::{Extracted, PageContext, PageResult};
use super::proposal::Proposal;
use super::query::{CursorQuery, PAGE_ROWS, blank_as_none, href, paging};
use super::shell::Section;
use super::text::Readable as _;
use crate::api::{App, InQuery};
use crate::display::{Labels, counted};
use crate::rules::records::case::{Case, State};
use crate::store::CaseFilter;
use crate::types::{Epoch, Name, Offence, Seq, Timestamp, ValidatorId};
use crate::views::incident::EscrowSummary;
use crate::views::{Paging, ReporterView};

/// No index serves two filters at once, so one page looks through at most this many cases that match the first.
const SCANNED_ROWS: usize = 1000;

/// A cursor into the queue, which is sorted by deadline and then by order of acceptance.
#[derive(Clone, Copy)]
struct QueueCursor(Timestamp, Seq);

impl QueueCursor {
    fn first() -> Self {
        Self(Timestamp::from_millis(i64::MIN), 0)
    }

    fn of(case: &Case) -> Self {
        case.slash().map_or_else(Self::first, |slash| Self(slash.finalizes_at, slash.accepted))
    }
}

impl fmt::Display for QueueCursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.0, self.1)
    }
}

impl FromStr for QueueCursor {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let (deadline, accepted) = text.split_once(' ').ok_or(())?;
        Ok(Self(deadline.parse().map_err(drop)?, accepted.parse().map_err(drop)?))
    }
}

#[derive(Template)]
#[template(path = "queue.html")]
struct QueuePage {
    total: String,
    cases: CaseTable,
    first: Option<String>,
    next: Option<String>,
}

/// What the whole queue holds, and what it will take.
pub(super) fn queue_total(context: &PageContext, escrow: &EscrowSummary) -> String {
    let frozen = context.labels.amount(context.status.ledger.frozen);
    let held = format!("{frozen} frozen in {}", counted(context.status.frozen_cases, "case"));
    match escrow.projected() {
        Some(projected) => format!("{held}; as things stand, {} will be slashed.", context.labels.amount(projected)),
        None => format!("{held}."),
    }
}

pub(super) async fn queue(mut context: PageContext, query: Extracted<InQuery<CursorQuery>>) -> PageResult {
    let paging = paging(query?.0.cursor);
    let QueueCursor(deadline, accepted) = paging.after()?.unwrap_or_else(QueueCursor::first);
    let page =
        paging
            .page(context.snapshot.queue((deadline, accepted), paging.rows()?).await?, QueueCursor::of, |case| case)?;
    let escrow = EscrowSummary::load_bounded(&mut context.snapshot, &page.items).await?;
    let pending = Proposal::approvable(&mut context).await?;
    let queue = QueuePage {
        total: queue_total(&context, &escrow),
        cases: CaseTable::queue(&mut context, page.items, &escrow, &pending).await?,
        first: paging.cursor.map(|_| "/ui/queue".into()),
        next: page.next.map(|cursor| href("/ui/queue", &CursorQuery { cursor: Some(cursor) })),
    };
    context.page(Section::Cases, "Escrow queue", &queue)
}

#[derive(Clone, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub(super) struct Query {
    #[serde(deserialize_with = "blank_as_none")]
    validator: Option<ValidatorId>,
    #[serde(deserialize_with = "blank_as_none")]
    reporter: Option<Name>,
    #[serde(deserialize_with = "blank_as_none")]
    epoch: Option<Epoch>,
    #[serde(deserialize_with = "blank_as_none")]
    offence: Option<Offence>,
    #[serde(deserialize_with = "blank_as_none")]
    state: Option<State>,
    cursor: Option<String>,
}

impl Query {
    /// One single-field filter for each parameter that is given, most selective first.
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

    fn matches(&self, case: &Case) -> bool {
        self.validator.as_ref().is_none_or(|id| *id == case.validator_id)
            && (self.reporter.is_none() || self.reporter == case.reporter)
            && self.epoch.is_none_or(|epoch| epoch == case.epoch)
            && self.offence.is_none_or(|offence| offence == case.offence)
            && self.state.is_none_or(|state| state == case.state())
    }

    fn link(&self, cursor: Option<String>) -> String {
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
struct CasesPage {
    labels: Arc<Labels>,
    query: Query,
    reporter: Option<ReporterView>,
    cases: CaseTable,
    first: Option<String>,
    next: Option<String>,
    submit: Command,
}

impl CasesPage {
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

pub(super) async fn list(app: extract::State<App>, headers: HeaderMap, query: Extracted<InQuery<Query>>) -> PageResult {
    let InQuery(mut query) = query?;
    query.validator = app.resolve_filter(query.validator).await?;
    let mut context = PageContext::load(&app, &headers).await?;
    let snapshot = &mut context.snapshot;
    if let Some(given) = query.reporter.take() {
        query.reporter = Some(snapshot.reporter_name(given).await?);
    }
    let paging = paging(query.cursor.clone());
    let filters = query.filters();
    let limit = if filters.len() > 1 { SCANNED_ROWS } else { PAGE_ROWS + 1 };
    let mut cases = snapshot.cases(&filters.into_iter().next().unwrap_or_default(), paging.after()?, limit).await?;
    let unscanned = cases.get(limit - 1).map(|last| Paging::cursor_at(last.id));
    cases.retain(|case| query.matches(case));
    let page = paging.page(cases, |case| case.id, |case| case)?;
    let reporter = match &query.reporter {
        Some(name) => snapshot.reporter(name).await?.map(ReporterView::from),
        None => None,
    };
    let cases = CasesPage {
        labels: context.labels.clone(),
        reporter,
        cases: CaseTable::load(&mut context, page.items).await?,
        first: paging.cursor.map(|_| query.link(None)),
        next: page.next.or(unscanned).map(|cursor| query.link(Some(cursor))),
        submit: context.commands.submit(),
        query,
    };
    context.page(Section::Cases, "Cases", &cases)
}

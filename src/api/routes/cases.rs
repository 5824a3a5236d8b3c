//! Reading cases.

use axum::extract::State;
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::routes;

use crate::api::app::App;
use crate::api::extract::{InPath, ListPage, ListQuery};
use crate::api::openapi::{LOOKUP, READ, Routes};
use crate::api::problem::Problem;
use crate::api::response::AsOf;
use crate::rules::records::case;
use crate::store::CaseFilter;
use crate::types::{Digest, Name, Offence, ValidatorId};
use crate::views::{self, CaseView, Page, Paging};

pub(super) fn routes(routes: Routes) -> Routes {
    routes.add(routes!(list_cases), &[READ]).add(routes!(get_case), &[LOOKUP])
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Filter {
    state: Option<case::State>,
    /// Its id or address.
    validator: Option<ValidatorId>,
    reporter: Option<Name>,
    offence: Option<Offence>,
    /// The epoch of the offence.
    epoch: Option<u64>,
}

/// List cases, newest first
///
/// With several filters a page may hold fewer than `limit` cases, or none. The list ends only when `next` is null.
#[utoipa::path(
    get, path = "/evidence", tag = "evidence", params(Filter, Paging),
    responses((status = 200, description = "A page of cases.", body = Page<CaseView>)),
)]
async fn list_cases(State(app): State<App>, mut list: ListQuery<Filter>) -> Result<AsOf<ListPage<CaseView>>, Problem> {
    let Filter { state, offence, epoch, .. } = list.filter;
    let validator = app.resolve_filter(list.filter.validator.take()).await?;
    let mut snapshot = app.engine.snapshot().await?;
    list.check_validator(&mut snapshot, validator.as_ref()).await?;
    let reporter = match list.filter.reporter.take() {
        Some(given) => Some(snapshot.reporter_name(given).await?),
        None => None,
    };
    let filter = CaseFilter { validator, reporter, epoch, state, offence };
    let (cases, searched_to) = snapshot.search_cases(&filter, list.paging.after()?, list.paging.rows()?).await?;
    let mut page = list.paging.page(cases, |case| case.id, CaseView::from)?;
    page.next = page.next.or(searched_to.map(Paging::cursor_at));
    Ok(list.answer(snapshot.head, page))
}

/// Read a case
///
/// Includes its proof, its timeline, and the amount that will be slashed at its deadline.
#[utoipa::path(
    get, path = "/evidence/{hash}", tag = "evidence",
    params(("hash" = Digest, Path, description = "The case's hash, or one of its aliases.")),
    responses((status = 200, description = "The case.", body = CaseView)),
)]
async fn get_case(State(app): State<App>, InPath(hash): InPath<Digest>) -> Result<AsOf<CaseView>, Problem> {
    let snapshot = app.engine.snapshot().await?;
    Ok(AsOf(snapshot.head, views::case(snapshot, hash).await?))
}

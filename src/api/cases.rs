//! Reading cases.

use axum::extract::State;
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::routes;

use super::contract::{LOOKUP, READ, Routes};
use super::extract::{AsOf, InPath, InQuery};
use super::{App, Problem};
use crate::rules::case;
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
    validator: Option<ValidatorId>,
    reporter: Option<Name>,
    offence: Option<Offence>,
    /// The epoch of the offence.
    epoch: Option<u64>,
}

/// List cases, newest first
#[utoipa::path(
    get, path = "/evidence", tag = "evidence", params(Filter, Paging),
    responses((status = 200, description = "A page of cases.", body = Page<CaseView>)),
)]
async fn list_cases(
    State(app): State<App>,
    InQuery(filter): InQuery<Filter>,
    InQuery(paging): InQuery<Paging>,
) -> Result<AsOf<Page<CaseView>>, Problem> {
    let Filter { state, validator, reporter, offence, epoch } = filter;
    let (mut snapshot, filter) =
        (app.engine.snapshot().await?, CaseFilter { validator, reporter, epoch, state, offence });
    Ok(AsOf(snapshot.head, views::cases(&mut snapshot, &filter, &paging).await?))
}

/// Read a case
///
/// With its proof, its timeline, and what its deadline will take.
#[utoipa::path(
    get, path = "/evidence/{hash}", tag = "evidence",
    params(("hash" = Digest, Path, description = "The case's hash, or one of its aliases.")),
    responses((status = 200, description = "The case.", body = CaseView)),
)]
async fn get_case(State(app): State<App>, InPath(hash): InPath<Digest>) -> Result<AsOf<CaseView>, Problem> {
    let snapshot = app.engine.snapshot().await?;
    Ok(AsOf(snapshot.head, views::case(snapshot, hash).await?))
}

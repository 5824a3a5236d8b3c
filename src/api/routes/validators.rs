//! Reading validators and reporters.

use axum::extract::State;
use utoipa_axum::routes;

use crate::api::app::App;
use crate::api::extract::{InPath, ListPage, ListQuery, ValidatorInPath};
use crate::api::openapi::{LOOKUP, READ, Routes};
use crate::api::problem::Problem;
use crate::api::response::AsOf;
use crate::types::{Name, ValidatorId};
use crate::views::{self, Page, Paging, ReporterView, ValidatorView, ranking};

pub(super) fn routes(routes: Routes) -> Routes {
    routes
        .add(routes!(list_validators), &[READ])
        .add(routes!(get_validator), &[LOOKUP])
        .add(routes!(list_reporters), &[READ])
        .add(routes!(get_reporter), &[LOOKUP])
}

/// List validators
#[utoipa::path(
    get, path = "/validators", tag = "validators", params(ranking::Filter, Paging),
    responses((status = 200, description = "A page of validators.", body = Page<ValidatorView>)),
)]
async fn list_validators(
    State(app): State<App>,
    list: ListQuery<ranking::Filter>,
) -> Result<AsOf<ListPage<ValidatorView>>, Problem> {
    let mut snapshot = app.engine.snapshot().await?;
    let page = ranking::validators(&mut snapshot, &list.filter, &list.paging).await?;
    Ok(list.answer(snapshot.head, page))
}

/// Read a validator
#[utoipa::path(
    get, path = "/validators/{id}", tag = "validators", params(("id" = ValidatorId, Path, description = "Its id, or its address in hex or bech32.")),
    responses((status = 200, description = "The validator.", body = ValidatorView)),
)]
async fn get_validator(
    State(app): State<App>,
    ValidatorInPath(id): ValidatorInPath,
) -> Result<AsOf<ValidatorView>, Problem> {
    let mut snapshot = app.engine.snapshot().await?;
    Ok(AsOf(snapshot.head, views::validator(&mut snapshot, &id).await?))
}

/// List reporters, by name
#[utoipa::path(
    get, path = "/reporters", tag = "reporters", params(Paging),
    responses((status = 200, description = "A page of reporters.", body = Page<ReporterView>)),
)]
async fn list_reporters(State(app): State<App>, list: ListQuery) -> Result<AsOf<ListPage<ReporterView>>, Problem> {
    let mut snapshot = app.engine.snapshot().await?;
    let page = views::reporters(&mut snapshot, &list.paging).await?;
    Ok(list.answer(snapshot.head, page))
}

/// Read a reporter
#[utoipa::path(
    get, path = "/reporters/{name}", tag = "reporters", params(("name" = Name, Path)),
    responses((status = 200, description = "Its cases and rewards.", body = ReporterView)),
)]
async fn get_reporter(State(app): State<App>, InPath(name): InPath<Name>) -> Result<AsOf<ReporterView>, Problem> {
    let mut snapshot = app.engine.snapshot().await?;
    let name = snapshot.reporter_name(name).await?;
    Ok(AsOf(snapshot.head, views::reporter(&mut snapshot, &name).await?))
}

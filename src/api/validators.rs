//! Reading validators and reporters.

use axum::extract::State;
use utoipa_axum::routes;

use super::contract::{LOOKUP, READ, Routes};
use super::extract::{AsOf, InPath, InQuery};
use super::{App, Problem, ValidatorInPath};
use crate::types::{Name, ValidatorId};
use crate::views::{self, Page, Paging, ReporterView, ValidatorView};

pub(super) fn routes(routes: Routes) -> Routes {
    routes
        .add(routes!(list_validators), &[READ])
        .add(routes!(get_validator), &[LOOKUP])
        .add(routes!(list_reporters), &[READ])
        .add(routes!(get_reporter), &[LOOKUP])
}

/// List validators, by id
#[utoipa::path(
    get, path = "/validators", tag = "validators", params(Paging),
    responses((status = 200, description = "A page of validators.", body = Page<ValidatorView>)),
)]
async fn list_validators(
    State(app): State<App>,
    InQuery(paging): InQuery<Paging>,
) -> Result<AsOf<Page<ValidatorView>>, Problem> {
    let mut snapshot = app.engine.snapshot().await?;
    Ok(AsOf(snapshot.head, views::validators(&mut snapshot, &paging).await?))
}

/// Read a validator
#[utoipa::path(
    get, path = "/validators/{id}", tag = "validators", params(("id" = ValidatorId, Path)),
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
async fn list_reporters(
    State(app): State<App>,
    InQuery(paging): InQuery<Paging>,
) -> Result<AsOf<Page<ReporterView>>, Problem> {
    let mut snapshot = app.engine.snapshot().await?;
    Ok(AsOf(snapshot.head, views::reporters(&mut snapshot, &paging).await?))
}

/// Read a reporter
#[utoipa::path(
    get, path = "/reporters/{name}", tag = "reporters", params(("name" = Name, Path)),
    responses((status = 200, description = "Its cases and rewards.", body = ReporterView)),
)]
async fn get_reporter(State(app): State<App>, InPath(name): InPath<Name>) -> Result<AsOf<ReporterView>, Problem> {
    let mut snapshot = app.engine.snapshot().await?;
    Ok(AsOf(snapshot.head, views::reporter(&mut snapshot, &name).await?))
}

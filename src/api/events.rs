//! Reading the journal.

use axum::extract::State;
use serde::Deserialize;
use serde_json::value::RawValue;
use utoipa::IntoParams;
use utoipa_axum::routes;

use super::contract::{READ, Routes};
use super::extract::{AsOf, InQuery};
use super::{App, Problem};
use crate::rules::Failure;
use crate::rules::journal::Leaf;
use crate::types::ValidatorId;
use crate::views::{Page, Paging};

pub(super) fn routes(routes: Routes) -> Routes {
    routes.add(routes!(list_events), &[READ])
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Filter {
    /// Start after the event with this `seq`.
    pub after: Option<u64>,
    /// Only the events about this validator.
    pub validator: Option<ValidatorId>,
}

/// List the journal, oldest first
///
/// A page of large events may hold fewer than `limit`; only a null `next` is the end.
#[utoipa::path(
    get, path = "/events", tag = "events", params(Filter, Paging),
    responses((status = 200, description = "A page of events.", body = Page<Leaf>)),
)]
async fn list_events(
    State(app): State<App>,
    InQuery(filter): InQuery<Filter>,
    InQuery(paging): InQuery<Paging>,
) -> Result<AsOf<Page<Box<RawValue>>>, Problem> {
    let (after, of) = (paging.place()?.max(filter.after).unwrap_or(0), filter.validator.as_ref());
    let mut snapshot = app.engine.snapshot().await?;
    let entries = snapshot.entries(after, of, paging.limit()?).await?;
    let next = match entries.last() {
        Some(last) if !snapshot.entries(last.seq, of, 1).await?.is_empty() => Some(Paging::cursor_at(last.seq)),
        _ => None,
    };
    let items = entries.into_iter().map(|entry| RawValue::from_string(entry.leaf)).collect::<Result<_, _>>();
    Ok(AsOf(snapshot.head, Page { items: items.map_err(Failure::from)?, next }))
}

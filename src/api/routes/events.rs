//! Reading the journal.

use axum::extract::State;
use serde::Deserialize;
use serde_json::value::RawValue;
use utoipa::IntoParams;
use utoipa_axum::routes;

use crate::api::app::App;
use crate::api::extract::{ListPage, ListQuery};
use crate::api::openapi::{READ, Routes};
use crate::api::problem::Problem;
use crate::api::response::AsOf;
use crate::rules::records::journal::{EventType, Leaf};
use crate::rules::refusal::refuse;
use crate::rules::{Code, Refusal};
use crate::types::{Seq, ValidatorId};
use crate::views::events::events;
use crate::views::{Page, Paging};

pub(super) fn routes(routes: Routes) -> Routes {
    routes.add(routes!(list_events), &[READ, &[Code::CursorAhead]])
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Filter {
    /// Start after the event with this `seq`.
    pub after: Option<u64>,
    /// Only the events about this validator, by its id or address.
    pub validator: Option<ValidatorId>,
    /// Only the events of this type.
    #[serde(rename = "type")]
    pub kind: Option<EventType>,
}

/// Refuses a cursor past the journal's end. Its client would get nothing, and would miss the entries up to the cursor.
pub(super) fn check_cursor(after: Seq, last: Seq) -> Result<(), Refusal> {
    if after > last {
        refuse!(
            CursorAhead,
            "the journal ends at event {last}, before the cursor {after}; the portal was restored from a backup or is \
             another one, so compare what you have with it and start again from an earlier event"
        );
    }
    Ok(())
}

/// List the journal, oldest first
///
/// A page may hold fewer than `limit` events, or none, if they are large or the `type` is rare. The list ends only
/// when `next` is null.
#[utoipa::path(
    get, path = "/events", tag = "events", params(Filter, Paging),
    responses((status = 200, description = "A page of events.", body = Page<Leaf>)),
)]
async fn list_events(
    State(app): State<App>,
    mut list: ListQuery<Filter>,
) -> Result<AsOf<ListPage<Box<RawValue>>>, Problem> {
    let after = list.paging.after()?.max(list.filter.after).unwrap_or(0);
    let validator = app.resolve_filter(list.filter.validator.take()).await?;
    let mut snapshot = app.engine.snapshot().await?;
    check_cursor(after, snapshot.head.seq)?;
    list.check_validator(&mut snapshot, validator.as_ref()).await?;

    let page = events(&mut snapshot, after, validator.as_ref(), list.filter.kind, list.paging.limit()?).await?;
    Ok(list.answer(snapshot.head, page))
}

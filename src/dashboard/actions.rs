//! The list of signed actions.

use askama::Template;
use serde::{Deserialize, Serialize};

use super::action_table::ActionTable;
use super::page::{Answer, Asked, Link, Section, Visit, href, paging, unless_blank};
use super::proposal::Proposal;
use crate::api::InQuery;
use crate::rules::actions::ActionState;
use crate::views;

/// How many pending actions stand above the list of all.
const PENDING_ROWS: usize = 10;

const TABS: [(Option<ActionState>, &str); 4] = [
    (None, "All"),
    (Some(ActionState::Pending), "Pending"),
    (Some(ActionState::Executed), "Executed"),
    (Some(ActionState::Expired), "Expired"),
];

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
pub(super) struct Query {
    #[serde(deserialize_with = "unless_blank")]
    state: Option<ActionState>,
    cursor: Option<String>,
}

#[derive(Template)]
#[template(path = "actions.html")]
struct Actions {
    tabs: [Link; TABS.len()],
    /// Observers act far more often than governance, and would push what is pending off the first page.
    pending: ActionTable,
    listed: ActionTable,
    first: Option<String>,
    next: Option<String>,
}

pub(super) async fn list(mut visit: Visit, query: Asked<InQuery<Query>>) -> Answer {
    let InQuery(Query { state, cursor }) = query?;
    let paging = paging(cursor);
    let at = |state, cursor| href("/ui/actions", &Query { state, cursor });
    let page = views::actions(&mut visit.snapshot, state, &paging).await?;
    let is_front = state.is_none() && paging.cursor.is_none();
    let mut pending = if is_front { Proposal::open(&mut visit).await? } else { Vec::new() };
    pending.truncate(PENDING_ROWS);
    let actions = Actions {
        tabs: TABS.map(|(tab, label)| Link { href: at(tab, None), label, is_current: tab == state }),
        pending: ActionTable { proposals: pending },
        listed: ActionTable { proposals: Proposal::all(&visit, page.items)? },
        first: paging.cursor.map(|_| at(state, None)),
        next: page.next.map(|cursor| at(state, Some(cursor))),
    };
    visit.page(Section::Actions, "Actions", &actions)
}

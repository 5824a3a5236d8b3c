//! The list of signed actions.

use askama::Template;
use serde::{Deserialize, Serialize};

use super::action_table::ActionTable;
use super::context::{Extracted, PageContext, PageResult};
use super::proposal::Proposal;
use super::query::{blank_as_none, href, paging};
use super::shell::{Link, Section};
use crate::api::InQuery;
use crate::rules::records::action::ActionState;
use crate::views;

/// How many pending actions are shown above the list of all.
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
    #[serde(deserialize_with = "blank_as_none")]
    state: Option<ActionState>,
    cursor: Option<String>,
}

#[derive(Template)]
#[template(path = "actions.html")]
struct ActionsPage {
    tabs: [Link; TABS.len()],
    /// Observers act far more often than governance, and would push what is pending off the first page.
    pending: ActionTable,
    listed: ActionTable,
    first: Option<String>,
    next: Option<String>,
}

pub(super) async fn list(mut context: PageContext, query: Extracted<InQuery<Query>>) -> PageResult {
    let InQuery(Query { state, cursor }) = query?;
    let paging = paging(cursor);
    let link = |state, cursor| href("/ui/actions", &Query { state, cursor });
    let page = views::actions(&mut context.snapshot, state, &paging).await?;
    let is_first_page = state.is_none() && paging.cursor.is_none();
    let mut pending = if is_first_page { Proposal::approvable(&mut context).await? } else { Vec::new() };
    pending.truncate(PENDING_ROWS);
    let actions = ActionsPage {
        tabs: TABS.map(|(tab, label)| Link { href: link(tab, None), label, is_current: tab == state }),
        pending: ActionTable { proposals: pending },
        listed: ActionTable { proposals: Proposal::all(&context, page.items)? },
        first: paging.cursor.map(|_| link(state, None)),
        next: page.next.map(|cursor| link(state, Some(cursor))),
    };
    context.page(Section::Actions, "Actions", &actions)
}

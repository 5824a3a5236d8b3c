//! Who has brought cases, and what it earned them.

use std::sync::Arc;

use askama::Template;

use super::context::{Extracted, PageContext, PageResult};
use super::query::{CursorQuery, href, paging};
use super::shell::Section;
use super::text::Readable as _;
use crate::api::InQuery;
use crate::display::Labels;
use crate::views::{self, ReporterView};

#[derive(Template)]
#[template(path = "reporters.html")]
struct ReportersPage {
    labels: Arc<Labels>,
    reporters: Vec<ReporterView>,
    first: Option<String>,
    next: Option<String>,
}

pub(super) async fn list(mut context: PageContext, query: Extracted<InQuery<CursorQuery>>) -> PageResult {
    let paging = paging(query?.0.cursor);
    let page = views::reporters(&mut context.snapshot, &paging).await?;
    let reporters = ReportersPage {
        labels: context.labels.clone(),
        reporters: page.items,
        first: paging.cursor.map(|_| "/ui/reporters".into()),
        next: page.next.map(|cursor| href("/ui/reporters", &CursorQuery { cursor: Some(cursor) })),
    };
    context.page(Section::Reporters, "Reporters", &reporters)
}

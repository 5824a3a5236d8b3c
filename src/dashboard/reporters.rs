//! Who has brought cases, and what it earned them.

use std::sync::Arc;

use askama::Template;

use super::page::{Answer, Asked, Place, Section, Visit, href, paging};
use super::text::Readable as _;
use crate::api::InQuery;
use crate::display::Labels;
use crate::views::{self, ReporterView};

#[derive(Template)]
#[template(path = "reporters.html")]
struct Reporters {
    labels: Arc<Labels>,
    reporters: Vec<ReporterView>,
    first: Option<String>,
    next: Option<String>,
}

pub(super) async fn list(mut visit: Visit, query: Asked<InQuery<Place>>) -> Answer {
    let paging = paging(query?.0.cursor);
    let page = views::reporters(&mut visit.snapshot, &paging).await?;
    let reporters = Reporters {
        labels: visit.labels.clone(),
        reporters: page.items,
        first: paging.cursor.map(|_| "/ui/reporters".into()),
        next: page.next.map(|cursor| href("/ui/reporters", &Place { cursor: Some(cursor) })),
    };
    visit.page(Section::Reporters, "Reporters", &reporters)
}

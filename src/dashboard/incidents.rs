//! The list of incidents.

use std::sync::Arc;

use askama::Template;

use super::context::{Extracted, PageContext, PageResult};
use super::query::{CursorQuery, href, paging};
use super::shell::Section;
use super::text::{Countdown, Readable as _};
use crate::api::InQuery;
use crate::display::{Labels, counted, positions};
use crate::types::Timestamp;
use crate::views::incident::{self, IncidentView};

#[derive(Template)]
#[template(path = "parts/incident_table.html")]
pub(super) struct IncidentTable {
    labels: Arc<Labels>,
    pub incidents: Vec<IncidentView>,
    now: Timestamp,
}

impl IncidentTable {
    pub fn new(context: &PageContext, incidents: Vec<IncidentView>) -> Self {
        Self { labels: context.labels.clone(), incidents, now: context.status.now }
    }

    fn countdown(&self, incident: &IncidentView) -> Countdown {
        Countdown::new(self.now, incident.deadline)
    }

    fn positions(&self, incident: &IncidentView) -> String {
        positions(incident.from_position, incident.to_position)
    }

    fn size(&self, incident: &IncidentView) -> [String; 2] {
        [counted(incident.cases, "case"), counted(incident.validators, "validator")]
    }
}

#[derive(Template)]
#[template(path = "incidents.html")]
struct IncidentsPage {
    table: IncidentTable,
    first: Option<String>,
    next: Option<String>,
}

pub(super) async fn list(mut context: PageContext, query: Extracted<InQuery<CursorQuery>>) -> PageResult {
    let paging = paging(query?.0.cursor);
    let page = incident::incidents(&mut context.snapshot, &paging).await?;
    let incidents = IncidentsPage {
        table: IncidentTable::new(&context, page.items),
        first: paging.cursor.map(|_| "/ui/incidents".into()),
        next: page.next.map(|cursor| href("/ui/incidents", &CursorQuery { cursor: Some(cursor) })),
    };
    context.page(Section::Cases, "Incidents", &incidents)
}

//! The list of incidents.

use std::sync::Arc;

use askama::Template;

use super::page::{Answer, Asked, Place, Section, Visit, href, paging};
use super::text::{Countdown, Readable as _, positions};
use crate::api::InQuery;
use crate::display::{Labels, counted};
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
    pub fn new(visit: &Visit, incidents: Vec<IncidentView>) -> Self {
        Self { labels: visit.labels.clone(), incidents, now: visit.status.now }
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
struct Incidents {
    table: IncidentTable,
    first: Option<String>,
    next: Option<String>,
}

pub(super) async fn list(mut visit: Visit, query: Asked<InQuery<Place>>) -> Answer {
    let paging = paging(query?.0.cursor);
    let page = incident::incidents(&mut visit.snapshot, &paging).await?;
    let incidents = Incidents {
        table: IncidentTable::new(&visit, page.items),
        first: paging.cursor.map(|_| "/ui/incidents".into()),
        next: page.next.map(|cursor| href("/ui/incidents", &Place { cursor: Some(cursor) })),
    };
    visit.page(Section::Cases, "Incidents", &incidents)
}

//! The first page: what needs governance's attention, then how things stand.

use askama::Template;

use super::chart::EpochChart;
use super::docket::Docket;
use super::events::{self, News};
use super::page::{Answer, Section, Visit};
use super::proposal::{Agenda, Proposal};
use super::text::{Readable as _, counted};
use crate::rules::ledger::Ledger;
use crate::rules::shelf::CaseSearch;
use crate::types::{Amount, Timestamp};
use crate::views::StatusView;

const QUEUE_ROWS: usize = 8;
const PENDING_ROWS: usize = 3;

#[derive(Template)]
#[template(path = "overview.html")]
struct Overview<'a> {
    status: &'a StatusView,
    queue: Docket,
    pending: Agenda,
    chart: Option<EpochChart>,
    news: Vec<News>,
    submit: String,
}

impl Overview<'_> {
    fn frozen_cases(&self) -> String {
        counted(self.status.frozen_cases, "case")
    }

    fn is_queue_longer(&self) -> bool {
        self.status.frozen_cases > self.queue.len() as u64
    }

    /// The parts of what was deposited.
    fn accounts(&self) -> [(&'static str, Amount); 6] {
        let Ledger { staked, frozen, burned, treasury, rewards, withdrawn, .. } = self.status.ledger;
        [
            ("Staked", staked),
            ("Frozen", frozen),
            ("Burned", burned),
            ("Treasury", treasury),
            ("Rewards", rewards),
            ("Withdrawn", withdrawn),
        ]
    }
}

pub(super) async fn show(mut visit: Visit) -> Answer {
    let (snapshot, now) = (&mut visit.snapshot, visit.status.now);
    let due = snapshot.find_cases(CaseSearch::Due { by: Timestamp::MAX, limit: QUEUE_ROWS }).await?;
    let mut pending = Proposal::pending(snapshot).await?;
    pending.truncate(PENDING_ROWS);
    let overview = Overview {
        status: &visit.status,
        queue: Docket::queue(snapshot, due, now).await?,
        pending: Agenda::load(snapshot, pending, now).await?,
        chart: EpochChart::load(snapshot).await?,
        news: events::latest(snapshot).await?,
        submit: visit.commands.submit(),
    };
    visit.page(Section::Overview, "Overview", &overview)
}

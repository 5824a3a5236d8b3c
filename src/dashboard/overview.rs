//! The first page: what needs governance's attention, then how things stand.

use std::sync::Arc;

use askama::Template;

use super::action_table::ActionTable;
use super::case_table::CaseTable;
use super::cases::queue_total;
use super::chart::EpochChart;
use super::command::Command;
use super::context::{PageContext, PageResult};
use super::events::{self, EventSummary};
use super::incidents::IncidentTable;
use super::proposal::Proposal;
use super::shell::Section;
use super::text::Readable as _;
use crate::display::Labels;
use crate::rules::records::ledger::Ledger;
use crate::types::{Amount, Timestamp};
use crate::views::incident::EscrowSummary;

const INCIDENT_ROWS: usize = 5;
const QUEUE_ROWS: usize = 5;
const PENDING_ROWS: usize = 3;

#[derive(Template)]
#[template(path = "overview.html")]
struct OverviewPage {
    labels: Arc<Labels>,
    ledger: Ledger,
    incidents: IncidentTable,
    /// None if too many cases are frozen to sum them here.
    all_incidents: Option<usize>,
    pending: ActionTable,
    queue: CaseTable,
    queue_total: String,
    frozen_cases: u64,
    chart: Option<EpochChart>,
    latest_events: Vec<EventSummary>,
    submit: Command,
}

impl OverviewPage {
    fn is_queue_longer(&self) -> bool {
        self.frozen_cases > self.queue.len() as u64
    }

    /// The parts of what was deposited.
    fn accounts(&self) -> [(&'static str, Amount); 6] {
        let Ledger { staked, frozen, burned, treasury, rewards, withdrawn, .. } = self.ledger;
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

pub(super) async fn show(mut context: PageContext) -> PageResult {
    let due = context.snapshot.queue((Timestamp::from_millis(i64::MIN), 0), QUEUE_ROWS).await?;
    let escrow = EscrowSummary::load_bounded(&mut context.snapshot, &due).await?;
    let pending = Proposal::approvable(&mut context).await?;
    let overview = OverviewPage {
        labels: context.labels.clone(),
        ledger: context.status.ledger,
        incidents: IncidentTable::new(&context, escrow.incidents.iter().take(INCIDENT_ROWS).cloned().collect()),
        all_incidents: escrow.is_summed.then_some(escrow.incidents.len()),
        queue: CaseTable::queue(&mut context, due, &escrow, &pending).await?,
        queue_total: queue_total(&context, &escrow),
        frozen_cases: context.status.frozen_cases,
        pending: ActionTable { proposals: pending.into_iter().take(PENDING_ROWS).collect() },
        chart: EpochChart::load(&mut context.snapshot).await?,
        latest_events: events::latest(&mut context).await?,
        submit: context.commands.submit(),
    };
    context.page(Section::Overview, "Overview", &overview)
}

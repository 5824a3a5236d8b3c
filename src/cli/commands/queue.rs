//! `slashgate queue`

use serde::Serialize;

use crate::cli::client::case_table::print_cases;
use crate::cli::client::describe::{approvals, total};
use crate::cli::client::names::Names;
use crate::cli::client::portal::PortalFlag;
use crate::cli::local::output::{Output, count, say, table};
use crate::display::{positions, time_left};
use crate::rules::records::action::ActionState;
use crate::rules::records::case::State;
use crate::types::{Amount, Timestamp};
use crate::views::incident::IncidentView;
use crate::views::{ActionView, CaseView, StatusView};

/// More cases than this would push the incidents off the screen.
const FEW_CASES: usize = 12;

#[derive(clap::Args)]
pub(super) struct Args {
    /// List every frozen case, and not only the first 12
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    portal: PortalFlag,
    #[command(flatten)]
    output: Output,
}

/// Each list is sorted by deadline, the nearest first.
#[derive(Serialize)]
struct Queue {
    now: Timestamp,
    frozen: Amount,
    projected: Amount,
    incidents: Vec<IncidentView>,
    cases: Vec<CaseView>,
    actions: Vec<ActionView>,
}

pub(super) async fn run(args: Args) -> anyhow::Result<()> {
    let portal = args.portal.connect()?;
    let incidents: Vec<IncidentView> = portal.get_all(&["incidents"], &[]).await?;
    let mut queue = Queue {
        frozen: total(incidents.iter().map(|incident| incident.frozen)),
        projected: total(incidents.iter().map(|incident| incident.projected)),
        incidents,
        cases: portal.get_all(&["evidence"], &[("state", State::Frozen.as_str())]).await?,
        actions: portal.get_all(&["actions"], &[("state", ActionState::Pending.as_str())]).await?,
        now: portal.get::<StatusView>(&["status"], &[]).await?.now,
    };
    queue.incidents.sort_by_key(|incident| incident.deadline);
    // The portal lists the newest first, and among equal deadlines the oldest settles first.
    queue.cases.reverse();
    queue.cases.sort_by_key(|case| case.slash.as_ref().map(|slash| slash.finalizes_at));
    queue.actions.sort_by_key(deadline);
    let names = Names::fetch(&portal).await?;
    args.output.show(&queue, |queue| print(queue, &names, if args.all { usize::MAX } else { FEW_CASES }))
}

fn deadline(action: &ActionView) -> Timestamp {
    action.deadline.unwrap_or(action.expires_at)
}

fn print(queue: &Queue, names: &Names, case_limit: usize) {
    let Queue { now, frozen, projected, incidents, cases, actions } = queue;
    say!(
        "At {now}: {}, {}, {}",
        count(incidents.len(), "incident"),
        count(cases.len(), "frozen case"),
        count(actions.len(), "pending action")
    );
    if !incidents.is_empty() {
        say!("{} is frozen, and {} is projected to be slashed.", names.amount(*frozen), names.amount(*projected));
        say!();
        print_incidents(incidents, names, *now);
    }
    if !actions.is_empty() {
        say!();
        print_actions(actions, *now);
    }
    if !cases.is_empty() {
        say!();
        print_cases(&cases[..cases.len().min(case_limit)], actions, names, *now);
    }
    if cases.len() > case_limit {
        say!("And {} more: add --all, or run `slashgate show INCIDENT`.", cases.len() - case_limit);
    }
}

fn print_incidents(incidents: &[IncidentView], names: &Names, now: Timestamp) {
    let row = |incident: &IncidentView| {
        [
            time_left(now, incident.deadline),
            incident.key().to_string(),
            positions(incident.from_position, incident.to_position),
            incident.cases.to_string(),
            incident.validators.to_string(),
            names.amount(incident.frozen),
            names.amount(incident.projected),
        ]
    };
    table(["FINAL IN", "INCIDENT", "AT", "CASES", "VALIDATORS", "FROZEN", "PROJECTED"], incidents.iter().map(row));
}

fn print_actions(actions: &[ActionView], now: Timestamp) {
    let row = |action: &ActionView| {
        [
            if action.obstacle.is_some() { "cannot run".into() } else { time_left(now, deadline(action)) },
            action.kind.to_string(),
            action.cases.as_ref().map_or(0, Vec::len).to_string(),
            approvals(action),
            action.id.to_string(),
        ]
    };
    table(["DECIDE IN", "TYPE", "CASES", "APPROVALS", "ACTION"], actions.iter().map(row));
}

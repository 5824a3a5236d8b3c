//! `slashgate queue`

use serde::Serialize;

use super::describe::{approvals, time_left};
use super::output::{Output, count, say, table};
use super::remote::Address;
use crate::rules::actions::{ActionBody, ActionState};
use crate::rules::case::State;
use crate::types::{Digest, Timestamp};
use crate::views::{ActionView, CaseView, StatusView};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    portal: Address,
    #[command(flatten)]
    output: Output,
}

/// Each list has what is due first at its head.
#[derive(Serialize)]
struct Queue {
    now: Timestamp,
    cases: Vec<CaseView>,
    actions: Vec<ActionView>,
}

pub(super) async fn run(args: Args) -> anyhow::Result<()> {
    let portal = args.portal.connect()?;
    let mut queue = Queue {
        cases: portal.walk(&["evidence"], &[("state", State::Frozen.as_str())]).await?,
        actions: portal.walk(&["actions"], &[("state", ActionState::Pending.as_str())]).await?,
        now: portal.get::<StatusView>(&["status"], &[]).await?.now,
    };
    // The portal lists the newest first, and among equal deadlines the oldest settles first.
    queue.cases.reverse();
    queue.cases.sort_by_key(|case| case.slash.as_ref().map(|slash| slash.finalizes_at));
    queue.actions.sort_by_key(|action| action.expires_at);
    args.output.show(&queue, print)
}

fn print(Queue { now, cases, actions }: &Queue) {
    say!("At {now}: {}, {}", count(cases.len(), "frozen case"), count(actions.len(), "pending action"));
    let named: Vec<_> = actions.iter().map(|action| (action, cases_of(action))).collect();
    if !cases.is_empty() {
        let row = |case: &CaseView| {
            let slash = case.slash.as_ref()?;
            let about_it = named
                .iter()
                .filter(|(_, hashes)| hashes.iter().any(|it| *it == case.hash || case.aliases.contains(it)));
            let pending: Vec<_> =
                about_it.map(|(action, _)| format!("{} {}", action.kind, approvals(action))).collect();
            Some([
                time_left(*now, slash.finalizes_at),
                case.validator_id.to_string(),
                case.offence.to_string(),
                slash.amount.to_string(),
                if pending.is_empty() { "-".into() } else { pending.join(", ") },
                case.hash.to_string(),
            ])
        };
        say!();
        table(["FINAL IN", "VALIDATOR", "OFFENCE", "FROZEN", "PENDING", "CASE"], cases.iter().filter_map(row));
    }
    if !actions.is_empty() {
        let row =
            |it: &ActionView| [time_left(*now, it.expires_at), it.kind.to_string(), approvals(it), it.id.to_string()];
        say!();
        table(["EXPIRES IN", "TYPE", "APPROVALS", "ACTION"], actions.iter().map(row));
    }
}

fn cases_of(action: &ActionView) -> Vec<Digest> {
    ActionBody::parse(action.body.get()).map(|body| body.action.cases().to_vec()).unwrap_or_default()
}

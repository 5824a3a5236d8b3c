//! Several actions together: as a table, or each with the command that approves it.

use askama::Template;

use super::command::Command;
use super::context::PageContext;
use super::proposal::Proposal;
use super::text::{Readable as _, clipped};

/// How many of the pending actions that concern a case or an incident are shown.
const MAX_APPROVALS: usize = 10;

#[derive(Template)]
#[template(path = "parts/action_table.html")]
pub(super) struct ActionTable {
    pub proposals: Vec<Proposal>,
}

impl ActionTable {
    fn short_reason(&self, proposal: &Proposal) -> Option<String> {
        proposal.action.reason().map(|reason| clipped(reason, 140))
    }
}

/// The pending actions that would change some cases, each ready to approve.
#[derive(Template)]
#[template(path = "parts/approvals.html")]
pub(super) struct Approvals {
    proposals: Vec<(Proposal, Command)>,
}

impl Approvals {
    pub fn new(context: &PageContext, proposals: impl Iterator<Item = Proposal>) -> Self {
        let with_command = |proposal: Proposal| {
            let approve = context.commands.approve(proposal.view.id);
            (proposal, approve)
        };
        Self { proposals: proposals.take(MAX_APPROVALS).map(with_command).collect() }
    }
}

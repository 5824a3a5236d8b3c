//! A table of cases, as every list of them shows it.

use std::sync::Arc;

use askama::Template;

use super::context::PageContext;
use super::proposal::{ApprovalCount, Proposal};
use super::text::{Countdown, Readable as _};
use crate::display::{Labels, positions};
use crate::rules::Failure;
use crate::rules::records::case::Case;
use crate::types::{Amount, Bps, Name};
use crate::views::incident::EscrowSummary;

/// How many pending actions a row names. The case's own page has the rest.
const MAX_PENDING: usize = 3;

#[derive(Template)]
#[template(path = "parts/case_table.html")]
pub(super) struct CaseTable {
    labels: Arc<Labels>,
    rows: Vec<CaseRow>,
    /// The escrow queue leads with the deadline, and all its cases are in one state.
    is_queue: bool,
}

struct CaseRow {
    case: Case,
    validator_name: Option<Name>,
    /// None unless the case is frozen.
    countdown: Option<Countdown>,
    /// In the queue: what the deadline takes.
    projected: Amount,
    /// In the queue: the pending actions that would change it.
    pending: Vec<ApprovalCount>,
}

impl CaseTable {
    pub async fn load(context: &mut PageContext, cases: Vec<Case>) -> Result<Self, Failure> {
        let names = context.validator_names(cases.iter().map(|case| &case.validator_id).collect()).await?;
        let row = |case: Case| CaseRow {
            validator_name: names.get(&case.validator_id).cloned(),
            countdown: case.frozen_slash().map(|slash| Countdown::new(context.status.now, slash.finalizes_at)),
            projected: Amount::ZERO,
            pending: Vec::new(),
            case,
        };
        Ok(Self { labels: context.labels.clone(), rows: cases.into_iter().map(row).collect(), is_queue: false })
    }

    /// Frozen cases, each with its projection and the approvals that it has gathered so far.
    pub async fn queue(
        context: &mut PageContext,
        cases: Vec<Case>,
        escrow: &EscrowSummary,
        pending: &[Proposal],
    ) -> Result<Self, Failure> {
        let mut table = Self { is_queue: true, ..Self::load(context, cases).await? };
        for row in &mut table.rows {
            let concerned = pending.iter().filter(|proposal| proposal.changes(&row.case.hash));
            row.pending = concerned.take(MAX_PENDING).map(Proposal::approval_count).collect();
            row.projected = escrow.projections.get(&row.case.hash).copied().unwrap_or_default();
        }
        Ok(table)
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }
}

impl CaseRow {
    fn positions(&self) -> String {
        positions(self.case.from_position.unwrap_or(self.case.position), self.case.position)
    }

    fn reduced_to(&self) -> Option<Bps> {
        self.case.live_slash().map(|slash| slash.keep_bps).filter(|keep| *keep < Bps::WHOLE)
    }
}

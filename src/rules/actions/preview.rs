//! What an action would do if it ran now. Nothing here writes.

use super::amend;
use super::dispatch::prepare;
use crate::rules::books::storage::CaseSearch;
use crate::rules::records::action::Action;
use crate::rules::records::case::Case;
use crate::rules::refusal::split_refusal;
use crate::rules::{Books, Failure, Refusal};
use crate::types::{Amount, Timestamp};

pub(crate) struct Preview {
    /// Why it cannot run now, whatever its approvals.
    pub obstacle: Option<Refusal>,
    /// The frozen cases that it would void, reduce or give a later deadline.
    pub changes: Vec<CaseChange>,
}

pub(crate) struct CaseChange {
    /// The case before the change.
    pub case: Case,
    /// What its validator would get back at once.
    pub returned: Amount,
}

pub(crate) fn preview(books: &mut Books, action: &Action) -> Result<Preview, Failure> {
    let plan = match action {
        Action::Void(_) | Action::Reduce(_) | Action::Pardon(_) => amend::plan(books, action),
        _ => prepare(books, action).map(|_| Vec::new()),
    };
    let plan = match split_refusal(plan)? {
        Ok(plan) => plan,
        Err(refusal) => return Ok(Preview { obstacle: Some(refusal), changes: Vec::new() }),
    };
    if let Action::Pause(pause) = action {
        let before = Timestamp::from_millis(pause.until.as_millis() - 1);
        let moved = books.find_cases(CaseSearch::Due { by: before, limit: usize::MAX })?;
        let changes = moved.into_iter().map(|case| CaseChange { case, returned: Amount::ZERO });
        return Ok(Preview { obstacle: None, changes: changes.collect() });
    }
    let changes = plan.into_iter().filter_map(|(case, amendment)| {
        let frozen = case.slash()?;
        Some(CaseChange { returned: frozen.amount - amendment.apply(case.offence, frozen).amount, case })
    });
    Ok(Preview { obstacle: None, changes: changes.collect() })
}

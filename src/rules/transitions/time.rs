//! The passing of time: deadlines, the ends of jail terms, epoch boundaries and outages.

use std::collections::BTreeSet;

use super::{election, escrow, power, settlement};
use crate::rules::books::PAGE;
use crate::rules::books::storage::{CaseSearch, ValidatorSearch};
use crate::rules::records::case::{Case, Slash};
use crate::rules::records::jail::JailTerm;
use crate::rules::records::journal::{EventType, Outage, Unjailed};
use crate::rules::{Books, Failure};
use crate::types::Timestamp;

/// Processes everything that is due at or before `to`, in time order. At one moment, deadlines go first and the epoch
/// boundary last.
///
/// One long step gives the same result as many short ones, so no outcome depends on when this is called.
pub(crate) fn advance(books: &mut Books, to: Timestamp) -> Result<(), Failure> {
    while books.now() < to {
        let boundary = next_election(books);
        let stop = [boundary, books.head().next_unjail].into_iter().flatten().fold(to, Ord::min).max(books.now());
        run_until(books, stop)?;
        if Some(stop) == boundary && books.head().election_due {
            power::release_surplus(books)?;
            election::elect(books)?;
        }
    }
    Ok(())
}

/// Processes whatever the last input has made due now.
pub(in crate::rules) fn catch_up(books: &mut Books) -> Result<(), Failure> {
    run_until(books, books.now())
}

fn run_until(books: &mut Books, stop: Timestamp) -> Result<(), Failure> {
    settle_until(books, stop)?;
    books.head().now = stop;
    if books.head().next_unjail.is_some_and(|end| end <= stop) {
        end_served_terms(books)?;
    }
    Ok(())
}

/// The first boundary at which the committee could change. Idle epochs before it cost nothing.
fn next_election(books: &mut Books) -> Option<Timestamp> {
    let head = *books.head();
    if head.election_due {
        return Some(books.network().boundary_after(head.now));
    }
    // A change exactly on a boundary counts towards that boundary's election.
    let next_change = head.next_deadline.into_iter().chain(head.next_unjail).min()?;
    Some(books.network().boundary_after(Timestamp::from_millis(next_change.as_millis() - 1).max(head.now)))
}

fn settle_until(books: &mut Books, stop: Timestamp) -> Result<(), Failure> {
    let mut slashed = BTreeSet::new();
    while books.head().next_deadline.is_some_and(|deadline| deadline <= stop) {
        let due = books.find_cases_to_change(CaseSearch::Settling { by: stop, limit: PAGE })?;
        for case in due {
            let Some(frozen) = case.slash() else { continue };
            books.head().now = books.now().max(frozen.finalizes_at);
            settlement::finalize(books, &case, frozen)?;
            slashed.insert(case.validator_id);
        }
        books.head().next_deadline = books.first_deadline()?;
    }
    slashed.iter().try_for_each(|id| escrow::recount_score(books, id))
}

/// Under `auto_unjail`, lets out every validator whose term is over.
fn end_served_terms(books: &mut Books) -> Result<(), Failure> {
    books.head().next_unjail = None;
    if !books.policy().auto_unjail {
        return Ok(());
    }
    let now = books.now();
    for id in books.find_validators(ValidatorSearch::TermOver { by: now })? {
        books.journal(EventType::ValidatorUnjailed, Some(&id), &Unjailed { validator_id: id.clone() }, None)?;
        books.update_validator(&id, |validator| validator.jail.release(now))?;
    }
    if let Some(next) = books.find_validators(ValidatorSearch::NextTermToEnd)?.pop() {
        books.head().next_unjail = books.validator(&next)?.jail.term().and_then(JailTerm::end);
    }
    Ok(())
}

/// Like [`advance`], for a portal that may have been away: a long gap first moves every open deadline by its length,
/// so that governance keeps its whole escrow.
pub(crate) fn resume(books: &mut Books, to: Timestamp) -> Result<(), Failure> {
    let from = books.now();
    if to <= from.plus_seconds(books.policy().outage_seconds) {
        return advance(books, to);
    }
    books.journal(EventType::Outage, None, &Outage { from, to }, None)?;
    move_deadlines(books, |deadline| deadline.plus_millis(to.millis_since(from)))?;
    advance(books, to)
}

/// Moves the deadline of each frozen case, as a step caused by the last journal entry.
pub(in crate::rules) fn move_deadlines(
    books: &mut Books,
    moved: impl Fn(Timestamp) -> Timestamp,
) -> Result<(), Failure> {
    let cause = books.head().seq;
    for_each_frozen(books, |books, case, frozen| {
        let finalizes_at = moved(frozen.finalizes_at);
        if finalizes_at > frozen.finalizes_at {
            books.update_case(case, |case| case.step(cause, Slash { finalizes_at, ..frozen.clone() }))?;
        }
        Ok(())
    })
}

/// Visits every frozen case by id, a page at a time. The visitor may change its deadline.
pub(in crate::rules) fn for_each_frozen(
    books: &mut Books,
    mut visit: impl FnMut(&mut Books, &Case, &Slash) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let mut after = 0;
    loop {
        let page = books.find_cases_to_change(CaseSearch::Frozen { after, limit: PAGE })?;
        let Some(last) = page.last() else { break };
        after = last.id;
        for case in &page {
            case.slash().map_or(Ok(()), |frozen| visit(books, case, frozen))?;
        }
    }
    books.head().next_deadline = books.first_deadline()?;
    Ok(())
}

//! The passing of time: deadlines, epoch boundaries and outages.

use super::journal::{EventType, Outage};
use super::shelf::CaseSearch;
use super::{Books, Failure, committee, escrow};
use crate::types::Timestamp;

/// How many cases are in memory at once, however many are due.
const PAGE: usize = 2048;

/// Lets everything at or before `to` take effect, in time order, deadlines before boundaries.
///
/// One long step ends where many short ones do, so no outcome depends on when this is called.
pub(crate) fn advance(books: &mut Books, to: Timestamp) -> Result<(), Failure> {
    while books.now() < to {
        let boundary = next_election(books);
        let stop = boundary.map_or(to, |boundary| boundary.min(to));
        settle_until(books, stop)?;
        books.head().now = stop;
        if Some(stop) == boundary && books.head().election_due {
            committee::elect(books)?;
        }
    }
    Ok(())
}

/// The first boundary at which the committee could change. Idle epochs before it cost nothing.
fn next_election(books: &mut Books) -> Option<Timestamp> {
    let head = *books.head();
    // A deadline on a boundary counts towards that very boundary.
    let just_before = |deadline: Timestamp| Timestamp::from_millis(deadline.as_millis() - 1).max(head.now);
    let last_change = if head.election_due { head.now } else { just_before(head.next_deadline?) };
    Some(books.network().boundary_after(last_change))
}

fn settle_until(books: &mut Books, stop: Timestamp) -> Result<(), Failure> {
    while books.head().next_deadline.is_some_and(|deadline| deadline <= stop) {
        let due = books.find_frozen(CaseSearch::Due { by: stop, limit: PAGE })?;
        let accused = due.iter().map(|frozen| (frozen.case.epoch, frozen.case.validator_id.clone())).collect();
        books.prefetch_parties(accused, due.iter().filter_map(|frozen| frozen.case.reporter.clone()).collect())?;
        for frozen in due {
            books.head().now = books.now().max(frozen.slash.finalizes_at);
            escrow::finalize(books, frozen)?;
        }
        books.head().next_deadline = books.first_deadline()?;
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
pub(super) fn move_deadlines(books: &mut Books, moved: impl Fn(Timestamp) -> Timestamp) -> Result<(), Failure> {
    let (cause, mut after) = (books.head().seq, 0);
    loop {
        let page = books.find_frozen(CaseSearch::Frozen { after, limit: PAGE })?;
        let Some(last) = page.last() else { break };
        after = last.case.id;
        for mut frozen in page {
            let deadline = moved(frozen.slash.finalizes_at);
            if deadline > frozen.slash.finalizes_at {
                frozen.slash.finalizes_at = deadline;
                frozen.case.steps.push(cause);
                books.put_case(frozen.into_case());
            }
        }
    }
    books.head().next_deadline = books.first_deadline()?;
    Ok(())
}

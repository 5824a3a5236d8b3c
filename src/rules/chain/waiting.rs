//! No case is final before a header at or past its position is journalled. Otherwise an offender could settle on an
//! old power while the nodes are away.

use crate::rules::books::PAGE;
use crate::rules::books::storage::CaseSearch;
use crate::rules::records::case::Slash;
use crate::rules::records::network::Root;
use crate::rules::transitions::time;
use crate::rules::{Books, Failure};

/// Sets the trusted root. Powers and marks change only once its header is journalled.
pub(in crate::rules) fn set_root(books: &mut Books, root: Root) -> Result<(), Failure> {
    books.amend_network(|network| {
        network.root = Some(root);
        network.header = None;
    });
    hold_all(books)
}

/// Makes every frozen case wait for a header, since after a new root no journalled header covers any position.
fn hold_all(books: &mut Books) -> Result<(), Failure> {
    time::for_each_frozen(books, |books, case, frozen| {
        books.update_case(case, |case| case.set_slash(Slash { awaits_header: true, ..frozen.clone() })).map(drop)
    })
}

/// Lets the cases that the last journalled header covers go on to their deadlines. An overdue one settles now.
pub(super) fn release_covered(books: &mut Books) -> Result<(), Failure> {
    let now = books.now();
    while books.head().first_awaited.is_some_and(|position| !books.network().awaits_header(position)) {
        let waiting = books.find_cases_to_change(CaseSearch::AwaitingHeader { limit: PAGE })?;
        books.head().first_awaited = waiting.last().map(|case| case.position);
        for case in &waiting {
            if books.network().awaits_header(case.position) {
                books.head().first_awaited = Some(case.position);
                break;
            }
            let Some(frozen) = case.slash() else { continue };
            let slash = Slash { awaits_header: false, finalizes_at: frozen.finalizes_at.max(now), ..frozen.clone() };
            books.update_case(case, |case| case.set_slash(slash))?;
        }
        books.head().next_deadline = books.first_deadline()?;
    }
    time::catch_up(books)
}

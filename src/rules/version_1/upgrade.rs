//! Bringing the books of format version 1 up to date. It adds no journal entry and changes no answer.

use crate::rules::books::PAGE;
use crate::rules::books::storage::{ActionSearch, CaseSearch, ValidatorSearch};
use crate::rules::records::action::ActionBody;
use crate::rules::records::version::FORMAT_VERSION;
use crate::rules::{Books, Failure};

/// Fills in what the migration of the tables has left empty, and tells whether there was anything to do.
pub(crate) fn upgrade(books: &mut Books) -> Result<bool, Failure> {
    if books.head().format_version > 0 {
        return Ok(false);
    }
    let mut last_id = None;
    loop {
        let mut ids = books.find_validators(ValidatorSearch::After { id: last_id.as_ref(), limit: PAGE })?;
        books.prefetch_validators(&ids)?;
        for id in &ids {
            let validator = books.validator(id)?;
            books.index_validator(validator, 1);
        }
        let Some(last) = ids.pop() else { break };
        last_id = Some(last);
    }
    // Today's tallies hold more than the old ones did, so every live case is counted again.
    let mut after = 0;
    loop {
        let page = books.find_cases(CaseSearch::All { after, limit: PAGE })?;
        let Some(last) = page.last() else { break };
        after = last.id;
        books
            .prefetch_parties(page.iter().map(|case| (case.epoch, case.validator_id.clone())).collect(), Vec::new())?;
        page.iter().try_for_each(|case| books.retally(case))?;
    }
    for mut record in books.find_actions(ActionSearch::Pending { now: books.now() })? {
        record.pool = ActionBody::parse(record.body.get()).map_err(Failure::new)?.action.pool();
        books.put_action(record);
    }
    books.head().format_version = FORMAT_VERSION;
    Ok(true)
}

//! Electing the committee at an epoch boundary.

use crate::rules::books::storage::ValidatorSearch;
use crate::rules::records::committee::Committee;
use crate::rules::records::journal::EventType;
use crate::rules::{Books, Failure};

/// Fixes the committee of the epoch that starts now. It is stored only if it differs from the last.
pub(crate) fn elect(books: &mut Books) -> Result<(), Failure> {
    let epoch = books.epoch();
    let heaviest =
        ValidatorSearch::Heaviest { at_least: books.policy().min_stake, limit: books.policy().committee_size as usize };
    let mut committee = Committee { epoch, members: books.find_validators(heaviest)? };
    committee.members.sort();

    books.head().election_due = false;
    if epoch == 0 || books.committee(epoch - 1)?.members != committee.members {
        books.journal(EventType::CommitteeChanged, None, &committee, None)?;
        books.put_committee(committee);
    }
    Ok(())
}

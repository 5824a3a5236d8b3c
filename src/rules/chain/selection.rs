//! Which headers go into the journal.

use super::drift::is_misdated;
use super::entry::{self, HeaderInput, apply};
use crate::formats::cometbft::{Header, LightBlock, ValidatorSet};
use crate::rules::records::network::JournalledHeader;
use crate::rules::{Books, Code, Error};

/// The longest gap between two journalled headers, by the chain's own time.
const MAX_GAP_MILLIS: u64 = 3600 * 1000;

/// Journals the header that the network's root names.
pub(crate) fn journal_root(books: &mut Books, header: &Header, validators: &ValidatorSet) -> Result<(), Error> {
    apply(books, &HeaderInput { header: header.clone(), validators: validators.members().to_vec(), commit: None })
}

/// Takes a verified block, and journals it if the books or an auditor need it. `previous` is the block before it,
/// which may have to go in first. A block may be offered again.
pub(crate) fn offer(books: &mut Books, previous: &LightBlock, block: &LightBlock) -> Result<(), Error> {
    let last = entry::last_trusted(books)?;
    if block.header.height <= last.height.0 {
        return Ok(());
    }
    entry::check_time(books, &block.header)?;
    let is_misdated = is_misdated(books, &block.header)?;
    if !is_misdated && !is_needed(books, &last, block) {
        return Ok(());
    }
    // Journal the previous header too if this one cannot be verified without it, or if this one is misdated. After a
    // halt, that keeps the long gap from being spread over the earlier heights.
    if previous.header.height > last.height.0 && (is_misdated || !last.trusted().reaches(block)) {
        journal(books, previous)?;
    }
    journal(books, block)
}

fn journal(books: &mut Books, block: &LightBlock) -> Result<(), Error> {
    let validators = block.validators.changes_since(&entry::last_trusted(books)?.validators);
    let commit = block.compact_commit().map_err(|why| Code::BadSignature.because(why.to_string()))?;
    apply(books, &HeaderInput { header: block.header.clone(), validators, commit: Some(commit) })
}

fn is_needed(books: &mut Books, last: &JournalledHeader, block: &LightBlock) -> bool {
    books.head().first_awaited.is_some_and(|position| position.0 <= block.header.height)
        || block.header.time.to_timestamp().millis_since(last.time) >= MAX_GAP_MILLIS
        || has_moved(&last.validators, &block.validators)
}

/// Whether a validator has joined or left the set, or a validator's power has changed by 1% or more.
fn has_moved(old: &ValidatorSet, new: &ValidatorSet) -> bool {
    if old.hash() == new.hash() {
        return false;
    }
    let powers: std::collections::HashMap<_, _> = old.members().iter().map(|it| (it.address(), it.power)).collect();
    new.changes_since(old).iter().any(|change| {
        let before = powers.get(&change.address()).copied().unwrap_or(0);
        u128::from(before.abs_diff(change.power)) * 100 >= u128::from(before)
    })
}

//! Whether the marks still date a header well enough.

use crate::formats::cometbft::Header;
use crate::rules::transitions::calendar::time_of;
use crate::rules::{Books, Failure};
use crate::types::Position;

/// How far the time that the marks give a height may be from the time in its header.
pub(super) const MAX_DRIFT_MILLIS: u64 = 10 * 60 * 1000;

pub(super) fn is_misdated(books: &mut Books, header: &Header) -> Result<bool, Failure> {
    let dated = time_of(books, Position(header.height))?;
    Ok(dated.as_millis().abs_diff(header.time.to_timestamp().as_millis()) > MAX_DRIFT_MILLIS)
}

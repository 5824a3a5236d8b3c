//! From positions to times.

use crate::rules::records::mark::Mark;
use crate::rules::records::network::Network;
use crate::rules::refusal::refuse;
use crate::rules::{Books, Error, Failure};
use crate::types::{Position, Timestamp};

/// The time of a position: between two marks by interpolation, past the last at the network's pace.
pub(crate) fn time_of(books: &mut Books, position: Position) -> Result<Timestamp, Failure> {
    let Network { first_mark, last_mark, .. } = *books.network();
    let steps_from = |mark: Mark| u128::from(position.0 - mark.position.0);
    if position <= first_mark.position {
        return Ok(first_mark.time);
    }
    if position >= last_mark.position {
        return Ok(last_mark.time.plus_millis(steps_from(last_mark) * u128::from(books.network().pace())));
    }
    let (before, after) = books.marks_around(position)?;
    let millis = after.time.millis_since(before.time);
    let steps = after.position.0 - before.position.0;
    Ok(before.time.plus_millis(steps_from(before) * u128::from(millis) / u128::from(steps)))
}

/// Refuses a position whose time is more than the policy's `lead_seconds` ahead.
pub(crate) fn check_lead(books: &mut Books, position: Position) -> Result<(), Error> {
    let time = time_of(books, position)?;
    let lead = books.policy().lead_seconds;
    if time <= books.now().plus_seconds(lead) {
        return Ok(());
    }
    let when = if time == Timestamp::MAX {
        "after the year 9999".to_owned()
    } else {
        let retry = Timestamp::from_millis(time.as_millis() - lead as i64 * 1000);
        format!("at {time}, more than {lead} s ahead; send it again from {retry}")
    };
    refuse!(
        TooEarly,
        "position {position} falls {when}. If the network is there already, the portal's calendar is behind: \
         an observer can add a mark, and position_ms should be the real length of a round"
    )
}

/// The lowest position whose offences can still be enforced, as the marks stand.
pub(crate) fn first_fresh_position(books: &mut Books) -> Result<Position, Failure> {
    let now = books.now();
    let freshness = books.policy().freshness_seconds;
    let (mut low, mut high) = (books.network().first_mark.position.0, u64::MAX);
    while low < high {
        let middle = low.midpoint(high);
        if time_of(books, Position(middle))?.plus_seconds(freshness) < now {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    Ok(Position(low))
}

//! From positions to times, and from times to epochs.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::network::Network;
use super::refusal::refuse;
use super::{Books, Error, Failure};
use crate::types::{Epoch, Position, Timestamp};

/// A position, and the time at which the network stood there.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Mark {
    pub position: Position,
    pub time: Timestamp,
    /// How many milliseconds each later position takes. Without it, the pace stays as it was.
    #[serde(default, deserialize_with = "optional_integer", skip_serializing_if = "Option::is_none")]
    pub position_ms: Option<u64>,
}

fn optional_integer<'de, D: serde::Deserializer<'de>>(input: D) -> Result<Option<u64>, D::Error> {
    Ok(Option::<Position>::deserialize(input)?.map(|number| number.0))
}

impl Mark {
    pub fn new(position: Position, time: Timestamp) -> Self {
        Self { position, time, position_ms: None }
    }
}

impl Network {
    /// How many milliseconds a position after the last mark takes.
    pub fn pace(&self) -> u64 {
        self.last_mark.position_ms.unwrap_or(self.position_ms)
    }

    pub fn epoch_at(&self, time: Timestamp) -> Epoch {
        time.millis_since(self.first_mark.time) / (self.policy.epoch_seconds * 1000)
    }

    pub fn epoch_start(&self, epoch: Epoch) -> Timestamp {
        self.first_mark.time.plus_seconds(epoch.saturating_mul(self.policy.epoch_seconds))
    }

    /// The first epoch boundary after `time`.
    pub fn boundary_after(&self, time: Timestamp) -> Timestamp {
        self.epoch_start(self.epoch_at(time) + 1)
    }
}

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
    let (millis, steps) = (after.time.millis_since(before.time), after.position.0 - before.position.0);
    Ok(before.time.plus_millis(steps_from(before) * u128::from(millis) / u128::from(steps)))
}

/// Refuses a position that is further ahead than the policy's lead.
pub(crate) fn check_lead(books: &mut Books, position: Position) -> Result<(), Error> {
    let (time, lead) = (time_of(books, position)?, books.policy().lead_seconds);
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
    let (now, freshness) = (books.now(), books.policy().freshness_seconds);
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

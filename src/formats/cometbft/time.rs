//! Times as CometBFT signs them.

use std::fmt;
use std::str::FromStr;

use jiff::SignedDuration;
use jiff::civil::DateTime;

use crate::types::{InvalidValue, Timestamp};

const UNIX_EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);
const NANOS_PER_SECOND: i128 = 1_000_000_000;

/// A moment in the years 1 to 9999, to the nanosecond.
///
/// This covers every time that a node accepts. A signer picks its vote's time, so any gap would let it escape a proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time {
    seconds: i64,
    nanos: u32,
}

impl Time {
    /// The time that Go gives a field that was never set.
    pub(crate) const UNSET: Self = Self { seconds: -62_135_596_800, nanos: 0 };
    const LAST_SECOND: i64 = 253_402_300_799;

    /// The moment this long after the Unix epoch, if it is in range and `nanos` is below a second.
    pub fn from_unix(seconds: i64, nanos: u32) -> Option<Self> {
        let in_range = (Self::UNSET.seconds..=Self::LAST_SECOND).contains(&seconds);
        (in_range && i128::from(nanos) < NANOS_PER_SECOND).then_some(Self { seconds, nanos })
    }

    /// Whole seconds since the Unix epoch, and the nanoseconds after them.
    pub fn to_unix(self) -> (i64, u32) {
        (self.seconds, self.nanos)
    }

    /// The moment rounded down to the millisecond.
    pub(crate) fn to_timestamp(self) -> Timestamp {
        Timestamp::from_millis(self.seconds * 1000 + i64::from(self.nanos / 1_000_000))
    }

    fn from_nanos(nanos: i128) -> Option<Self> {
        Self::from_unix(nanos.div_euclid(NANOS_PER_SECOND).try_into().ok()?, nanos.rem_euclid(NANOS_PER_SECOND) as u32)
    }
}

impl From<Timestamp> for Time {
    /// Exact: the years of a [`Timestamp`] are within range.
    fn from(time: Timestamp) -> Self {
        let millis = time.as_millis();
        Self { seconds: millis.div_euclid(1000), nanos: millis.rem_euclid(1000) as u32 * 1_000_000 }
    }
}

impl FromStr for Time {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        // By way of the calendar, because jiff's own timestamps stop a day short of the end of 9999.
        let read = || {
            let pieces = jiff::fmt::temporal::Pieces::parse(text).ok()?;
            let local = pieces.date().to_datetime(pieces.time()?).duration_since(UNIX_EPOCH);
            Self::from_nanos(local.as_nanos() - i128::from(pieces.to_numeric_offset()?.seconds()) * NANOS_PER_SECOND)
        };
        read().ok_or_else(|| InvalidValue::expected("an RFC 3339 time like 2026-01-01T00:00:00.123456789Z", text))
    }
}

impl fmt::Display for Time {
    /// As a node prints it: in UTC, with no trailing zeros.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}Z", UNIX_EPOCH.saturating_add(SignedDuration::new(self.seconds, self.nanos as i32)))
    }
}

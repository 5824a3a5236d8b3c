//! Moments, to the millisecond.

use std::fmt;
use std::str::FromStr;

use super::{InvalidValue, text_form};

/// A moment in UTC, to the millisecond. RFC 3339 in JSON.
///
/// Arithmetic saturates at the years 1 and 9999, so that no deadline can fail on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp(i64);

impl Timestamp {
    const MIN: Self = Self(-62_135_596_800_000);
    pub(crate) const MAX: Self = Self(253_402_128_000_000);

    /// The moment this many milliseconds after the Unix epoch.
    pub fn from_millis(millis: i64) -> Self {
        Self(millis.clamp(Self::MIN.0, Self::MAX.0))
    }

    /// Milliseconds since the Unix epoch.
    pub fn as_millis(self) -> i64 {
        self.0
    }

    /// What the system clock says. The rules never call this: to them, time is an argument.
    pub(crate) fn now() -> Self {
        Self::from_millis(jiff::Timestamp::now().as_millisecond())
    }

    pub(crate) fn plus_millis(self, millis: impl Into<u128>) -> Self {
        Self::from_millis(self.0.saturating_add(millis.into().try_into().unwrap_or(i64::MAX)))
    }

    pub(crate) fn plus_seconds(self, seconds: u64) -> Self {
        self.plus_millis(seconds.saturating_mul(1000))
    }

    /// Milliseconds from `earlier` to this moment; 0 if it is not earlier.
    pub(crate) fn millis_since(self, earlier: Self) -> u64 {
        (self.0 - earlier.0).try_into().unwrap_or(0)
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = jiff::Timestamp::from_millisecond(self.0).map_err(|_| fmt::Error)?;
        if self.0 % 1000 == 0 { write!(f, "{time:.0}") } else { write!(f, "{time:.3}") }
    }
}

impl FromStr for Timestamp {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        nanos_since_1970(text)
            .map(|nanos| Self::from_millis(nanos.div_euclid(1_000_000) as i64))
            .ok_or_else(|| InvalidValue::expected("an RFC 3339 time with its zone, like 2026-01-01T00:00:00Z", text))
    }
}

/// Goes through the civil time, since `jiff::Timestamp` ends before 9999-12-31, which people write for "never".
fn nanos_since_1970(text: &str) -> Option<i128> {
    let pieces = jiff::fmt::temporal::Pieces::parse(text).ok()?;
    let local = pieces.date().to_datetime(pieces.time()?).duration_since(jiff::civil::date(1970, 1, 1).into());
    Some(local.as_nanos() - i128::from(pieces.to_numeric_offset()?.seconds()) * 1_000_000_000)
}

text_form!(Timestamp, "An RFC 3339 time. In UTC in answers.", "^\\d{4}-\\d\\d-\\d\\d[Tt ].+$", "2026-01-01T00:00:00Z");

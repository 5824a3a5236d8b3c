//! Where the portal's time comes from.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use crate::types::Timestamp;

pub(crate) enum Clock {
    /// It stands at the later of this and the books' time, and moves only when it is told to.
    Sandbox(Timestamp),
    Real(RealClock),
}

/// The system clock, except that it never steps back: from then on it runs at the pace of the monotonic clock, so an
/// escrow still lasts its full length in real time.
pub(crate) struct RealClock {
    system: Box<dyn Fn() -> Timestamp + Send + Sync>,
    anchor: Mutex<(Timestamp, Instant)>,
}

impl Clock {
    pub fn system() -> Self {
        Self::following(Timestamp::now)
    }

    pub fn following(system: impl Fn() -> Timestamp + Send + Sync + 'static) -> Self {
        Self::Real(RealClock { anchor: Mutex::new((system(), Instant::now())), system: Box::new(system) })
    }

    /// None in a sandbox, where the books' own time is the time.
    pub(super) fn now(&self) -> Option<Timestamp> {
        match self {
            Self::Sandbox(_) => None,
            Self::Real(clock) => Some(clock.now()),
        }
    }

    pub(super) fn at_start(&self) -> Timestamp {
        match self {
            Self::Sandbox(time) => *time,
            Self::Real(clock) => clock.now(),
        }
    }
}

impl RealClock {
    fn now(&self) -> Timestamp {
        let mut anchor = self.anchor.lock().unwrap_or_else(PoisonError::into_inner);
        let (system, paced) = ((self.system)(), anchor.0.plus_millis(anchor.1.elapsed().as_millis()));
        if system > paced {
            *anchor = (system, Instant::now());
        }
        system.max(paced)
    }
}

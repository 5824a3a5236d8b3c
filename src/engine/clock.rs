//! Where the portal's time comes from.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::types::Timestamp;

/// A system clock that is off by no more than this is being corrected. A larger difference counts as a leap.
const MAX_CORRECTION: Duration = Duration::from_secs(120);

/// After a correction backwards, the portal's time runs 1% slow until the system clock has caught up.
const SLEW: u32 = 100;

const ALARM_EVERY: Duration = Duration::from_secs(60);

pub(crate) enum Clock {
    /// It stands at the later of this and the books' time, and moves only when it is told to.
    Sandbox(Timestamp),
    Real(RealClock),
}

/// The system clock, except that it never steps back and never leaps. While the system clock is far off, it runs at the
/// pace of the monotonic clock, so an escrow lasts its full length in real time and no evidence ages early.
pub(crate) struct RealClock {
    system: Box<dyn Fn() -> Timestamp + Send + Sync>,
    state: Mutex<State>,
}

struct State {
    time: PortalTime,
    read_at: Instant,
    /// When the log last said that the system clock is far off. None while it is not.
    alarmed_at: Option<Instant>,
}

/// The portal's time, in nanoseconds since 1970, so that frequent readings lose nothing to rounding.
struct PortalTime {
    nanos: i128,
    /// The largest step ahead that is followed.
    max_step: Duration,
}

const NANOS_PER_MILLI: i128 = 1_000_000;

fn nanos(time: Timestamp) -> i128 {
    i128::from(time.as_millis()) * NANOS_PER_MILLI
}

impl PortalTime {
    /// Moves on by `elapsed` of monotonic time, at the end of which the system clock says `system`.
    fn advance(&mut self, elapsed: Duration, system: Timestamp) -> Timestamp {
        let paced = self.nanos + elapsed.as_nanos() as i128;
        let offset = nanos(system) - paced;
        let followed = -(MAX_CORRECTION.as_nanos() as i128)..=self.max_step.as_nanos() as i128;
        self.nanos = match followed.contains(&offset) {
            true => nanos(system).max(paced - (elapsed / SLEW).as_nanos() as i128),
            false => paced,
        };
        Timestamp::from_millis(self.nanos.div_euclid(NANOS_PER_MILLI) as i64)
    }
}

impl Clock {
    pub fn system() -> Self {
        Self::real(Timestamp::now, MAX_CORRECTION)
    }

    /// For tests that make hours pass: every step ahead counts as time that has gone by.
    #[cfg(test)]
    pub fn following(system: impl Fn() -> Timestamp + Send + Sync + 'static) -> Self {
        Self::real(system, Duration::MAX)
    }

    fn real(system: impl Fn() -> Timestamp + Send + Sync + 'static, max_step: Duration) -> Self {
        let time = PortalTime { nanos: nanos(system()), max_step };
        let state = State { time, read_at: Instant::now(), alarmed_at: None };
        Self::Real(RealClock { system: Box::new(system), state: Mutex::new(state) })
    }

    /// None in a sandbox, where the books' own time is the time.
    pub(super) fn now(&self) -> Option<Timestamp> {
        match self {
            Self::Sandbox(_) => None,
            Self::Real(clock) => Some(clock.read().portal),
        }
    }

    pub(super) fn at_start(&self) -> Timestamp {
        match self {
            Self::Sandbox(time) => *time,
            Self::Real(clock) => clock.read().portal,
        }
    }

    /// How far the system clock is ahead of the portal's time; negative if it is behind.
    pub fn offset_seconds(&self) -> i64 {
        match self {
            Self::Sandbox(_) => 0,
            Self::Real(clock) => clock.read().offset_seconds(),
        }
    }
}

#[derive(Clone, Copy)]
struct Reading {
    portal: Timestamp,
    system: Timestamp,
}

impl Reading {
    fn offset_seconds(self) -> i64 {
        (self.system.as_millis() - self.portal.as_millis()) / 1000
    }
}

impl RealClock {
    fn read(&self) -> Reading {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let instant = Instant::now();
        let system = (self.system)();
        let elapsed = instant - std::mem::replace(&mut state.read_at, instant);
        let reading = Reading { portal: state.time.advance(elapsed, system), system };
        state.report(reading);
        reading
    }
}

impl State {
    fn report(&mut self, reading: Reading) {
        let offset = reading.offset_seconds();
        if offset.unsigned_abs() < MAX_CORRECTION.as_secs() {
            if self.alarmed_at.take().is_some() {
                tracing::info!("the system clock agrees with the portal's time again");
            }
        } else if self.alarmed_at.is_none_or(|last| self.read_at - last >= ALARM_EVERY) {
            self.alarmed_at = Some(self.read_at);
            tracing::error!(
                system = %reading.system,
                portal = %reading.portal,
                "the system clock has leapt {} s {}, and the portal keeps its own time. Set the system clock right; or, \
                 if it is right now, restart the portal, which then takes its time for good",
                offset.unsigned_abs(),
                if offset > 0 { "ahead" } else { "back" },
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicI64, Ordering};

    use super::*;

    const SECOND: i64 = 1000;
    const DAY: i64 = 86_400 * SECOND;

    /// The portal's time in milliseconds at each second from 1, when the system clock says `system(second)`.
    fn run(seconds: i64, system: impl Fn(i64) -> i64) -> Vec<i64> {
        let mut time = PortalTime { nanos: 0, max_step: MAX_CORRECTION };
        let tick = |second| time.advance(Duration::from_secs(1), Timestamp::from_millis(system(second))).as_millis();
        let times: Vec<_> = (1..=seconds).map(tick).collect();
        assert!(times.is_sorted());
        times
    }

    #[test]
    fn a_leap_either_way_moves_nothing_however_long_it_lasts() {
        for leap in [40 * DAY, 1800 * SECOND, -40 * DAY] {
            for lasts in [1, 5000] {
                let times =
                    run(6000, |second| second * SECOND + if (10..10 + lasts).contains(&second) { leap } else { 0 });
                assert!(times.iter().zip(1..).all(|(time, second)| *time == second * SECOND), "{leap} {lasts}");
            }
        }
    }

    #[test]
    fn a_slewed_clock_is_followed_without_drift() {
        for pace in [999, 1001] {
            assert_eq!(run(500_000, |second| second * pace).last(), Some(&(500_000 * pace)));
        }
    }

    #[test]
    fn a_small_correction_is_followed_ahead_at_once_and_back_gradually() {
        assert_eq!(run(1, |second| (second + 30) * SECOND), [31 * SECOND]);
        let times = run(300, |second| (second - 2) * SECOND);
        assert_eq!((times[0], times[299]), (990, 298 * SECOND));
    }

    #[test]
    fn a_leap_raises_the_alarm_until_the_clock_is_set_right() {
        let leap = Arc::new(AtomicI64::new(0));
        let hand = leap.clone();
        let system = move || Timestamp::from_millis(Timestamp::now().as_millis() + hand.load(Ordering::SeqCst));
        let clock = Clock::real(system, MAX_CORRECTION);
        let Clock::Real(real) = &clock else { panic!("it is no sandbox") };
        let is_alarmed = || real.state.lock().unwrap().alarmed_at.is_some();

        leap.store(40 * DAY, Ordering::SeqCst);
        assert!(clock.now().unwrap() < Timestamp::now().plus_seconds(60));
        assert!(clock.offset_seconds() > 39 * 86_400 && is_alarmed());
        leap.store(0, Ordering::SeqCst);
        assert!(clock.offset_seconds().abs() < 60 && !is_alarmed());
    }
}

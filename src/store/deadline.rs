//! How long a database call may take, and noticing a writer that is stuck in one.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use tokio::time::{Instant, sleep, timeout};

use crate::rules::Failure;

/// A statement that has no answer after this long is given up, with its connection.
pub(super) const STATEMENT_DEADLINE: Duration = Duration::from_secs(10);

/// The writer counts as stalled once one call has taken this long.
const STALL: Duration = Duration::from_secs(5);

/// A request waits this long for a stalled writer. With [`STALL`], it stays under 20 s.
const STALL_WAIT: Duration = Duration::from_secs(14);
const STALL_POLL: Duration = Duration::from_millis(250);

pub(super) async fn within<T, E>(deadline: Duration, call: impl Future<Output = Result<T, E>>) -> Result<T, Failure>
where
    Failure: From<E>,
{
    match timeout(deadline, call).await {
        Ok(answer) => Ok(answer?),
        Err(_) => Err(Failure::new(format!("the database did not answer within {} s", deadline.as_secs()))),
    }
}

/// When the writer's present call began. A write to a disk that hangs cannot be given up, so others watch this.
#[derive(Clone, Default)]
pub(super) struct CallTimer(Arc<Mutex<Option<Instant>>>);

/// A call that is under way, until this is dropped.
pub(super) struct TimedCall(CallTimer);

impl CallTimer {
    pub fn start(&self) -> TimedCall {
        self.set(Some(Instant::now()));
        TimedCall(self.clone())
    }

    fn set(&self, began: Option<Instant>) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = began;
    }

    pub fn is_stalled(&self) -> bool {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).is_some_and(|began| began.elapsed() >= STALL)
    }

    /// None if the wait has grown long and the writer is stalled. Long work that keeps moving is waited for.
    pub async fn unless_stalled<T>(&self, answer: impl Future<Output = T>) -> Option<T> {
        let stalled = async {
            sleep(STALL_WAIT).await;
            while !self.is_stalled() {
                sleep(STALL_POLL).await;
            }
        };
        tokio::select! {
            biased;
            answer = answer => Some(answer),
            () = stalled => None,
        }
    }
}

impl Drop for TimedCall {
    fn drop(&mut self) {
        self.0.set(None);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_call_that_is_old_and_still_under_way_is_a_stall() {
        let timer = CallTimer::default();
        let call = timer.start();
        assert!(!timer.is_stalled());
        timer.set(Some(Instant::now() - STALL));
        assert!(timer.is_stalled());
        drop(call);
        assert!(!timer.is_stalled());
    }
}

//! Retrying a delivery until its receiver accepts it.

use std::time::Duration;

use tokio::time::sleep;

use crate::rules::Failure;
use crate::worker::{Target, WorkerContext};

const FIRST_WAIT: Duration = Duration::from_millis(250);
const LONGEST_WAIT: Duration = Duration::from_secs(60);

/// The cap on a receiver's `Retry-After`, so that a wrong one cannot delay an alert past a case's deadline.
const LONGEST_RETRY_AFTER: Duration = Duration::from_secs(3600);

/// A delivery that failed.
pub(super) struct Undelivered {
    pub failure: Failure,
    /// The receiver's `Retry-After`.
    pub retry_after: Option<Duration>,
}

impl From<Failure> for Undelivered {
    fn from(failure: Failure) -> Self {
        Self { failure, retry_after: None }
    }
}

/// Repeats `send` with exponential backoff until it succeeds. None if the portal stops first.
pub(super) async fn until_delivered<F: Future<Output = Result<(), Undelivered>>>(
    context: &WorkerContext,
    target: &Target,
    what: &str,
    send: impl Fn() -> F,
) -> Option<()> {
    let mut backoff = FIRST_WAIT;
    while !*context.is_stopping.borrow() {
        let outcome = send().await;
        context.metrics.count_attempt(&target.label, outcome.is_ok());
        let Err(Undelivered { failure, retry_after }) = outcome else {
            if backoff > FIRST_WAIT {
                tracing::info!("{target} has now taken {what}");
            }
            return Some(());
        };
        let wait = backoff.max(retry_after.unwrap_or_default().min(LONGEST_RETRY_AFTER));
        tracing::warn!(%failure, retry_in = ?wait, "{target} did not take {what}");
        context.unless_stopping(sleep(wait)).await;
        backoff = LONGEST_WAIT.min(2 * backoff);
    }
    None
}

//! The hook for a staking layer that embeds the portal.

use std::error::Error;
use std::sync::Arc;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use tokio::task::JoinSet;

use crate::http_client::causes;
use crate::rules::Failure;
use crate::rules::records::journal::SlashReceipt;

/// Is called for each slash once it is final, when it can no longer be voided or reduced.
///
/// Receipts come one at a time and in the journal's order, from the first slash in the database. Each comes at least
/// once: after a crash the last few come again. So store [`SlashReceipt::hash`] in the same transaction as its effect,
/// and skip a hash that is already stored.
///
/// ```
/// use slashgate::{SlashReceipt, SlashingCallback};
///
/// struct Announcer;
///
/// impl SlashingCallback for Announcer {
///     async fn on_slash(&self, receipt: SlashReceipt) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
///         println!("{} lost {}", receipt.validator_id, receipt.amount_slashed);
///         Ok(())
///     }
/// }
/// ```
pub trait SlashingCallback: Send + Sync + 'static {
    /// After an error or a panic it is called again with the same receipt, at growing intervals. Later receipts wait.
    ///
    /// There is no time limit, and no request waits for it. The future is dropped if it is still running a few
    /// seconds into a shutdown, or when another replica takes over.
    fn on_slash(&self, receipt: SlashReceipt) -> impl Future<Output = Result<(), Box<dyn Error + Send + Sync>>> + Send;
}

type Call = dyn Fn(SlashReceipt) -> BoxFuture<'static, Result<(), Failure>> + Send + Sync;

/// A [`SlashingCallback`] of any type.
pub(crate) struct Callback(Box<Call>);

impl Callback {
    pub fn new(callback: impl SlashingCallback) -> Self {
        let callback = Arc::new(callback);
        Self(Box::new(move |receipt| {
            let callback = callback.clone();
            async move { callback.on_slash(receipt).await.map_err(|error| Failure::new(causes(&*error))) }.boxed()
        }))
    }

    /// Runs the callback in its own task, so that a panic or a blocking call cannot affect the task that holds the
    /// lease.
    pub(super) async fn call(&self, receipt: SlashReceipt) -> Result<(), Failure> {
        let mut task = JoinSet::new();
        task.spawn(self.0(receipt));
        task.join_next().await.and_then(Result::ok).unwrap_or_else(|| Err(Failure::new("it panicked")))
    }
}

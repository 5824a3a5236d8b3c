//! Following a CometBFT chain.

pub(crate) mod rpc;

use crate::engine::Engine;
use crate::metrics::Metrics;
use crate::rules::Failure;

#[derive(Default)]
pub(crate) struct Settings {}

pub(crate) struct Follower {}

impl Settings {
    pub async fn check(self, _engine: &Engine) -> Result<Follower, Failure> {
        Ok(Follower {})
    }
}

impl Follower {
    pub async fn run(self, _engine: &Engine, _metrics: &Metrics, shutdown: impl Future<Output = ()>) {
        shutdown.await;
    }
}

//! A portal that has started.

use std::net::SocketAddr;

use tokio::net::TcpListener;

use crate::api::{self, App};
use crate::follow::Follower;
use crate::outbound::Outbound;

/// A portal that holds its database and its port.
#[must_use = "it answers nothing until `serve` is awaited"]
pub struct Portal {
    pub(super) app: App,
    pub(super) outbound: Outbound,
    pub(super) follower: Follower,
    pub(super) listener: TcpListener,
    pub(super) address: SocketAddr,
}

impl Portal {
    /// Where it listens, with the port that was picked if 0 was asked for.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Answers requests, delivers events and polls peers until `shutdown` completes. Then it finishes what is under
    /// way, and closes the database.
    pub async fn serve(self, shutdown: impl Future<Output = ()>) {
        let router = self.app.router(crate::dashboard::routes());
        let requests = api::server::serve(&self.app, router, self.listener, shutdown);
        let requests = self.follower.run(&self.app.engine, &self.app.metrics, requests);
        self.outbound.run(&self.app.engine, &self.app.metrics, &self.app.labels, requests).await;
        self.app.engine.stop().await;
    }
}

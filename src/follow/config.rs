//! The checked settings that the follower's tasks read.

use std::sync::Arc;

use super::downtime::DowntimeReporter;
use super::node::Node;
use super::rpc::RpcClient;
use crate::types::keywords;

pub(super) struct Config {
    pub clients: Vec<Arc<RpcClient>>,
    pub reporter: Option<DowntimeReporter>,
    pub relay: Option<Relay>,
}

impl Config {
    /// A [`Node`] for each URL, not yet polled.
    pub fn nodes(&self) -> Vec<Arc<Node>> {
        (1..).zip(&self.clients).map(|(number, rpc)| Arc::new(Node::new(number, rpc.clone()))).collect()
    }
}

keywords! {
    /// When a case is sent to the chain.
    pub(crate) enum Relay {
        /// Once its deadline has passed, so that governance's void still protects the validator.
        Final = "final",
        AtOnce = "at-once",
    }
}

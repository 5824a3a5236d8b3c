//! A client for the RPC of a CometBFT node, from 0.34 to 1.x. It uses only what all of those have, and verifies nothing.

mod client;
mod staking;
mod subscription;
mod transactions;
mod transport;

pub(crate) use self::client::{NodeStatus, RpcClient};
pub(crate) use self::subscription::VoteSubscription;
pub(crate) use self::transport::RpcError;

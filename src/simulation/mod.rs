//! A made-up CometBFT chain and its node, for the demo and for tests.

mod chain;
pub(crate) mod json;
mod node;
mod server;
mod staking;
#[cfg(test)]
mod tests;

pub(crate) use chain::{Chain, Plan, address, block_id, key};
pub(crate) use node::Node;

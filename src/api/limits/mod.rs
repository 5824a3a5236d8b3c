//! Limits that keep one client from using up the portal's connections, memory, readers or writer.

pub(super) mod buffer;
pub(super) mod client;
pub(super) mod cooldown;
pub(super) mod permits;
pub(super) mod rate;
pub(super) mod read_queues;
pub(super) mod streams;

use std::time::Duration;

use ipnet::IpNet;

/// The limits that an operator sets.
#[derive(Clone, Debug)]
pub(crate) struct Limits {
    /// POSTs a second from one client address, in bursts of twice as many. 0 is no limit.
    pub rate: u32,
    /// `X-Forwarded-For` is ignored unless the connection comes from one of these networks.
    pub trusted_proxies: Vec<IpNet>,
    /// How long a connection may stay silent, or take to send a request's headers.
    pub idle_timeout: Duration,
    pub max_connections: usize,
}

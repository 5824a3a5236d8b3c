//! Who is asking, and whether they ask too often.

use std::net::{IpAddr, Ipv6Addr, SocketAddr};
use std::num::NonZeroU32;
use std::sync::atomic::{AtomicU32, Ordering};

use axum::http::{Extensions, HeaderMap};
use governor::clock::Clock;
use governor::{DefaultKeyedRateLimiter, Quota};
use ipnet::IpNet;

use super::{Limits, Problem};
use crate::rules::Code;

/// Addresses that have their whole allowance back are forgotten after every so many requests.
const SWEEP_EVERY: u32 = 8192;

/// A client's address. For IPv6 it is the /64, since one host commonly has all of that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Client(IpAddr);

impl Client {
    pub fn at(address: IpAddr) -> Self {
        Self(match address.to_canonical() {
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            address => address,
        })
    }

    /// Who has sent a request, as the server has noted in its extensions.
    pub fn of(request: &Extensions) -> Self {
        request.get().copied().unwrap_or(Self(Ipv6Addr::UNSPECIFIED.into()))
    }
}

pub(super) struct Clients {
    trusted_proxies: Vec<IpNet>,
    limiter: Option<DefaultKeyedRateLimiter<Client>>,
    requests: AtomicU32,
}

impl Clients {
    pub fn new(limits: &Limits) -> Self {
        let quota = NonZeroU32::new(limits.rate.min(1_000_000))
            .map(|rate| Quota::per_second(rate).allow_burst(rate.saturating_add(rate.get())));
        let limiter = quota.map(DefaultKeyedRateLimiter::keyed);
        Self { trusted_proxies: limits.trusted_proxies.clone(), limiter, requests: AtomicU32::new(0) }
    }

    /// The nearest address that is not a trusted proxy. Whatever stands left of it in `X-Forwarded-For` is its own word.
    pub fn identify(&self, peer: IpAddr, headers: &HeaderMap) -> Client {
        let mut address = peer.to_canonical();
        let headers = headers.get_all("x-forwarded-for").into_iter().rev();
        let mut hops = headers.flat_map(|header| header.as_bytes().rsplit(|byte| *byte == b',')).map(hop_address);
        while self.trusted_proxies.iter().any(|proxy| proxy.contains(&address)) {
            let Some(Some(hop)) = hops.next() else { break };
            address = hop.to_canonical();
        }
        Client::at(address)
    }

    /// Counts one POST.
    pub fn admit(&self, client: Client) -> Result<(), Problem> {
        let Some(limiter) = &self.limiter else { return Ok(()) };
        if self.requests.fetch_add(1, Ordering::Relaxed).is_multiple_of(SWEEP_EVERY) {
            limiter.retain_recent();
        }
        limiter.check_key(&client).map_err(|later| {
            let detail =
                "this address posts too often; wait as Retry-After says, or send many proofs in one /evidence/batch";
            let wait = later.wait_time_from(limiter.clock().now());
            Problem::from(Code::RateLimited.because(detail)).retry_after(wait.as_secs_f64().ceil() as u64)
        })
    }
}

/// Some proxies add the port.
fn hop_address(hop: &[u8]) -> Option<IpAddr> {
    let hop = str::from_utf8(hop).ok()?.trim();
    hop.parse().ok().or_else(|| Some(hop.parse::<SocketAddr>().ok()?.ip()))
}

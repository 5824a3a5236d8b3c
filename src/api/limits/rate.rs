//! The rate limit on POSTs from each client address.

use std::num::NonZeroU32;
use std::sync::atomic::{AtomicU32, Ordering};

use governor::clock::Clock;
use governor::{DefaultKeyedRateLimiter, Quota};

use super::client::ClientAddress;
use crate::api::problem::Problem;
use crate::rules::Code;

/// Once in this many requests, the limiter forgets the addresses that have their whole allowance back.
const SWEEP_EVERY: u32 = 8192;

pub(crate) struct RateLimiter {
    /// None if there is no limit.
    limiter: Option<DefaultKeyedRateLimiter<ClientAddress>>,
    requests: AtomicU32,
}

impl RateLimiter {
    /// Allows `per_second` POSTs a second, in bursts of twice as many. 0 is no limit.
    pub fn new(per_second: u32) -> Self {
        let quota = NonZeroU32::new(per_second.min(1_000_000))
            .map(|rate| Quota::per_second(rate).allow_burst(rate.saturating_add(rate.get())));
        Self { limiter: quota.map(DefaultKeyedRateLimiter::keyed), requests: AtomicU32::new(0) }
    }

    /// Counts one POST, or refuses it if the client is over the limit.
    pub fn check(&self, client: ClientAddress) -> Result<(), Problem> {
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

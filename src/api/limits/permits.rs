//! A fixed number of permits, for connections or event streams, shared fairly among clients.
//!
//! While permits are free, a client may take any number. Once all are taken, a newcomer evicts one of the client that
//! holds the most. This replaces a limit for each address, which would starve clients that share a proxy.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::sync::Notify;

use super::client::ClientAddress;

/// A connection counts as idle only after this long, since a new one may be about to send its request.
const IDLE_GRACE: Duration = Duration::from_secs(1);

pub(crate) struct PermitPool {
    limit: usize,
    table: Arc<Mutex<Table>>,
}

#[derive(Default)]
struct Table {
    next_id: u64,
    permits: HashMap<u64, Arc<PermitState>>,
}

struct PermitState {
    usage: Mutex<Usage>,
    evicted: Notify,
}

#[derive(Clone, Copy)]
struct Usage {
    client: ClientAddress,
    is_idle: bool,
    since: Instant,
}

/// One permit. Dropping it returns it to the pool.
pub(crate) struct Permit {
    id: u64,
    state: Arc<PermitState>,
    table: Arc<Mutex<Table>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl PermitPool {
    pub fn new(limit: usize) -> Self {
        Self { limit, table: Arc::default() }
    }

    pub fn taken(&self) -> usize {
        lock(&self.table).permits.len()
    }

    /// Takes a permit, marked as busy. None if all are taken and none may be evicted for this client.
    pub fn take(&self, client: ClientAddress) -> Option<Permit> {
        let mut table = lock(&self.table);
        if table.permits.len() >= self.limit {
            let id = table.choose_eviction(client)?;
            table.permits.remove(&id)?.evicted.notify_one();
        }
        let usage = Mutex::new(Usage { client, is_idle: false, since: Instant::now() });
        let state = Arc::new(PermitState { usage, evicted: Notify::new() });
        table.next_id += 1;
        let id = table.next_id;
        table.permits.insert(id, state.clone());
        Some(Permit { id, state, table: self.table.clone() })
    }
}

impl Table {
    /// Chooses the permit to evict. A client that holds at least two more than the newcomer may lose any of its
    /// permits. A client that holds at least as many may lose an idle one.
    fn choose_eviction(&self, newcomer: ClientAddress) -> Option<u64> {
        let usages: Vec<_> = self.permits.iter().map(|(id, state)| (*id, *lock(&state.usage))).collect();
        let mut counts = HashMap::<ClientAddress, usize>::new();
        usages.iter().for_each(|(_, usage)| *counts.entry(usage.client).or_default() += 1);
        let own = counts.get(&newcomer).copied().unwrap_or(0);
        let now = Instant::now();
        let candidates = usages.iter().filter_map(|(id, usage)| {
            let held = counts[&usage.client];
            let age = now.saturating_duration_since(usage.since);
            let is_idle = usage.is_idle && age >= IDLE_GRACE;
            (held > own + 1 || (is_idle && held >= own)).then_some((held, is_idle, age, *id))
        });
        candidates.max().map(|(.., id)| id)
    }
}

impl Permit {
    /// Completes when the permit has been evicted. Its connection or stream must then close.
    pub async fn evicted(&self) {
        self.state.evicted.notified().await;
    }

    /// Records the client that now uses the permit. A proxy's connection serves a different client with each request.
    pub fn mark_busy(&self, client: ClientAddress) {
        *lock(&self.state.usage) = Usage { client, is_idle: false, since: Instant::now() };
    }

    pub fn mark_idle(&self, client: ClientAddress) {
        *lock(&self.state.usage) = Usage { client, is_idle: true, since: Instant::now() };
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        lock(&self.table).permits.remove(&self.id);
    }
}

#[cfg(test)]
mod tests {
    use std::net::Ipv4Addr;

    use futures_util::FutureExt;

    use super::*;

    #[test]
    fn the_client_with_the_most_is_evicted_until_the_shares_are_even() {
        let [greedy, other] = [1, 2].map(|host| ClientAddress::at(Ipv4Addr::new(127, 0, 0, host).into()));
        let pool = PermitPool::new(6);
        let held: Vec<_> = std::iter::from_fn(|| pool.take(greedy)).collect();
        let taken_over: Vec<_> = std::iter::from_fn(|| pool.take(other)).collect();
        let evicted = held.iter().filter(|permit| permit.evicted().now_or_never().is_some()).count();
        assert_eq!((held.len(), taken_over.len(), evicted, pool.taken()), (6, 3, 3, 6));
        assert!(pool.take(greedy).is_none());
        drop(taken_over);
        assert_eq!(pool.taken(), 3);
    }
}

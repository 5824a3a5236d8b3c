//! A fixed number of places, such as connections, of which no client can keep others out.
//!
//! While there is room, anybody may take any number. Once all are taken, a newcomer gets the place of the client that
//! holds the most. So a limit for each address is not needed, which would starve all who share a proxy.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::sync::Notify;

use super::client::Client;

/// A connection that has been idle for less may be about to send its request.
const IDLE_GRACE: Duration = Duration::from_secs(1);

pub(super) struct Places {
    limit: usize,
    table: Arc<Mutex<Table>>,
}

#[derive(Default)]
struct Table {
    next_id: u64,
    holders: HashMap<u64, Arc<Holder>>,
}

struct Holder {
    usage: Mutex<Usage>,
    evicted: Notify,
}

#[derive(Clone, Copy)]
struct Usage {
    client: Client,
    is_idle: bool,
    since: Instant,
}

/// One place, which is free again once this is dropped.
pub(super) struct Place {
    id: u64,
    holder: Arc<Holder>,
    table: Arc<Mutex<Table>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Places {
    pub fn new(limit: usize) -> Self {
        Self { limit, table: Arc::default() }
    }

    pub fn taken(&self) -> usize {
        lock(&self.table).holders.len()
    }

    /// A place, which counts as in use. None if all are taken and nobody has to give way to this client.
    pub fn take(&self, client: Client) -> Option<Place> {
        let mut table = lock(&self.table);
        if table.holders.len() >= self.limit {
            let id = table.first_to_give_way(client)?;
            table.holders.remove(&id)?.evicted.notify_one();
        }
        let usage = Mutex::new(Usage { client, is_idle: false, since: Instant::now() });
        let holder = Arc::new(Holder { usage, evicted: Notify::new() });
        table.next_id += 1;
        let id = table.next_id;
        table.holders.insert(id, holder.clone());
        Some(Place { id, holder, table: self.table.clone() })
    }
}

impl Table {
    /// A client with at least two places more than the newcomer gives up any; one with no fewer, an idle one.
    fn first_to_give_way(&self, newcomer: Client) -> Option<u64> {
        let usages: Vec<_> = self.holders.iter().map(|(id, holder)| (*id, *lock(&holder.usage))).collect();
        let mut counts = HashMap::<Client, usize>::new();
        usages.iter().for_each(|(_, usage)| *counts.entry(usage.client).or_default() += 1);
        let own = counts.get(&newcomer).copied().unwrap_or(0);
        let now = Instant::now();
        let candidates = usages.iter().filter_map(|(id, usage)| {
            let held = counts[&usage.client];
            let age = now.saturating_duration_since(usage.since);
            let is_spare = usage.is_idle && age >= IDLE_GRACE;
            (held > own + 1 || (is_spare && held >= own)).then_some((held, is_spare, age, *id))
        });
        candidates.max().map(|(.., id)| id)
    }
}

impl Place {
    /// Completes when the place has gone to another, and its work must end.
    pub async fn evicted(&self) {
        self.holder.evicted.notified().await;
    }

    /// Notes whom the place serves now. A proxy's connection serves a different client with each request.
    pub fn mark_busy(&self, client: Client) {
        *lock(&self.holder.usage) = Usage { client, is_idle: false, since: Instant::now() };
    }

    pub fn mark_idle(&self, client: Client) {
        *lock(&self.holder.usage) = Usage { client, is_idle: true, since: Instant::now() };
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        lock(&self.table).holders.remove(&self.id);
    }
}

#[cfg(test)]
mod tests {
    use std::net::Ipv4Addr;

    use futures_util::FutureExt;

    use super::*;

    #[test]
    fn the_client_with_the_most_gives_way_until_the_shares_are_even() {
        let [greedy, other] = [1, 2].map(|host| Client::at(Ipv4Addr::new(127, 0, 0, host).into()));
        let places = Places::new(6);
        let held: Vec<_> = std::iter::from_fn(|| places.take(greedy)).collect();
        let taken_over: Vec<_> = std::iter::from_fn(|| places.take(other)).collect();
        let evicted = held.iter().filter(|place| place.evicted().now_or_never().is_some()).count();
        assert_eq!((held.len(), taken_over.len(), evicted, places.taken()), (6, 3, 3, 6));
        assert!(places.take(greedy).is_none());
        drop(taken_over);
        assert_eq!(places.taken(), 3);
    }
}

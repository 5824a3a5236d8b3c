//! A bounded set of connections.
//!
//! sqlx's own pool tests each connection that comes back, with no deadline, so one whose server has gone silent is
//! never replaced.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use crate::rules::Failure;

/// How long a request waits for a connection before it is answered as overloaded.
const ACQUIRE_TIMEOUT: Duration = Duration::from_secs(3);

pub(super) struct Pool<C> {
    size: u32,
    permits: Arc<Semaphore>,
    idle: Arc<Mutex<Vec<C>>>,
}

/// The right to hold one connection. If it is dropped without [`Self::release`], its next holder makes a new one.
pub(super) struct Slot<C> {
    permit: OwnedSemaphorePermit,
    idle: Arc<Mutex<Vec<C>>>,
}

fn lock<C>(idle: &Mutex<Vec<C>>) -> MutexGuard<'_, Vec<C>> {
    idle.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<C> Pool<C> {
    pub fn new(size: u32) -> Self {
        Self { size, permits: Arc::new(Semaphore::new(size as usize)), idle: Arc::default() }
    }

    /// With an idle connection, if there is one.
    pub async fn acquire(&self) -> Result<(Slot<C>, Option<C>), Failure> {
        let permit = timeout(ACQUIRE_TIMEOUT, self.permits.clone().acquire_owned()).await;
        let permit = permit.map_err(|_| Failure::new("every connection to the database is busy"))?;
        let permit = permit.map_err(|_| Failure::new("the database has been closed"))?;
        Ok((Slot { permit, idle: self.idle.clone() }, lock(&self.idle).pop()))
    }

    /// Waits a little for the connections in use, and gives all that are idle then.
    pub async fn close(&self) -> Vec<C> {
        let _all = timeout(ACQUIRE_TIMEOUT, self.permits.acquire_many(self.size)).await;
        self.permits.close();
        std::mem::take(&mut lock(&self.idle))
    }
}

impl<C> Slot<C> {
    pub fn release(self, connection: C) {
        if !self.permit.semaphore().is_closed() {
            lock(&self.idle).push(connection);
        }
    }

    /// For when one connection is lost, since the others probably are too.
    pub fn discard_idle(&self) {
        lock(&self.idle).clear();
    }
}

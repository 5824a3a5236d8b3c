//! Starting the engine on a database, new or old.

use std::sync::{Arc, mpsc};

use tokio::runtime::Handle;

use super::shared::Shared;
use super::writer::Writer;
use super::{Clock, Engine, NetworkFile};
use crate::rules::books::WorkingSet;
use crate::rules::books::registry_cache::RegistryCache;
use crate::rules::records::genesis::GenesisEntry;
use crate::rules::records::journal::Leaf;
use crate::rules::transitions::time;
use crate::rules::{Failure, version_1};
use crate::store::{MATCHING_FILE_NOTE, Session, Store};
use crate::types::Timestamp;

impl Engine {
    /// Writes the genesis to an empty database, or checks it against the stored one; then catches up with the clock.
    pub async fn start(store: Store, file: NetworkFile, clock: Clock) -> Result<Self, Failure> {
        let sandbox = matches!(clock, Clock::Sandbox(_));
        let opened = store.clone();
        let now = clock.at_start();
        let open = tokio::task::spawn_blocking(move || open_books(&opened, file, sandbox, now));
        let (working_set, keys) = open.await.map_err(Failure::new)??;
        if clock.now().is_some_and(|now| now.plus_seconds(60) < working_set.head.now) {
            tracing::warn!(journal = %working_set.head.now, "the system clock is behind the journal; time stands until it catches up");
        }

        let shared = Arc::new(Shared::new(store, clock, &working_set, keys));
        let (jobs, queue) = mpsc::channel();
        let writer = Writer::new(shared.clone(), working_set);
        let runtime = Handle::current();
        let run = move || {
            let _context = runtime.enter();
            writer.run(queue);
        };
        std::thread::Builder::new().name("writer".into()).spawn(run).map_err(Failure::new)?;
        Ok(Self { shared, jobs })
    }
}

fn open_books(
    store: &Store,
    file: NetworkFile,
    sandbox: bool,
    now: Timestamp,
) -> Result<(WorkingSet, Arc<RegistryCache>), Failure> {
    let mut session = open_matching(store, file, sandbox)?;
    if session.is_new() {
        time::advance(&mut session.books(), now)?;
    } else {
        if version_1::upgrade(&mut session.books())? {
            session.date_old_votes(now.max(session.head().now))?;
        }
        time::resume(&mut session.books(), now)?;
    }
    let keys = RegistryCache::load(&mut session.books())?;
    Ok((session.commit()?, keys.into()))
}

/// A session on the books of this network, which are made if the database is empty.
fn open_matching(store: &Store, file: NetworkFile, sandbox: bool) -> Result<Session, Failure> {
    let hash = file.hash.to_string();
    if Handle::current().block_on(store.journal_size())? > 0 {
        let mut session = store.write(None)?;
        if session.books().network().sandbox == sandbox && session.note(MATCHING_FILE_NOTE)?.as_ref() == Some(&hash) {
            return Ok(session);
        }
    }
    let genesis_entry = GenesisEntry::new(file.parse()?, sandbox);
    let mut session = store.write_or_create(&genesis_entry)?;
    if !session.is_new() {
        let first = session.entries(0, 1)?.pop().ok_or_else(|| Failure::new("the database has lost its genesis"))?;
        if let Some(difference) = Leaf::parse(&first.leaf)?.data::<GenesisEntry>()?.difference(&genesis_entry) {
            return Err(Failure::new(format!("the database belongs to another network: {difference}")));
        }
    }
    session.set_note(MATCHING_FILE_NOTE, hash)?;
    Ok(session)
}

//! Keeping SQLite's write-ahead log short, without making requests wait for it.
//!
//! A thread copies the log into the database file while the writer goes on. The log can start again from its beginning
//! only when all of it is copied and no reader uses it, so the writer copies the last few pages itself, between two
//! transactions. No commit depends on any of this: it is durable once it is in the log.

use std::fs::File;
use std::path::Path;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use rusqlite::Connection;

use crate::rules::Failure;

/// How long the writer waits for readers to leave the log, past each of the two limits.
const SOFT_WAIT: Duration = Duration::from_millis(20);
const HARD_WAIT: Duration = Duration::from_secs(4);

/// How long the writer waits for a lock that another program holds.
const BUSY_TIMEOUT: Duration = Duration::from_secs(5);

/// After this many passes in a row, the thread is as close behind the writer as it will get.
const CATCH_UP_PASSES: u32 = 3;

/// In bytes of the log.
#[derive(Clone, Copy)]
pub(in crate::store) struct WalLimits {
    /// The thread starts a pass when this much is uncopied. A page that changes often is copied once in a pass.
    pub step: u64,
    /// From here on, the log starts again as soon as that is quick.
    pub soft: u64,
    /// From here on, the writer waits for the thread and for readers.
    pub hard: u64,
}

impl Default for WalLimits {
    /// They leave room for one large transaction under 256 MB.
    fn default() -> Self {
        Self { step: 96 << 20, soft: 144 << 20, hard: 192 << 20 }
    }
}

impl WalLimits {
    /// The most that the writer copies itself, without the thread.
    fn remainder(self) -> u64 {
        self.soft / 24
    }
}

pub(super) struct Checkpointer {
    limits: WalLimits,
    page_size: u64,
    /// None only while it is being dropped.
    thread: Option<(Sender<()>, JoinHandle<()>)>,
    finished: Receiver<()>,
    is_copying: bool,
    /// The passes since the log passed the soft limit, or since the last try to restart it.
    passes: u32,
    /// The hard limit, or more after a reader has outstayed the wait.
    wait_at: u64,
}

/// The log's size, and how much of it is not in the file yet, in bytes.
struct Backlog {
    size: u64,
    uncopied: u64,
}

impl Checkpointer {
    /// `own` is the thread's connection. With `flushed`, the database's path, each pass waits for the disk.
    pub fn start(
        writer: &Connection,
        own: Connection,
        flushed: Option<&Path>,
        limits: WalLimits,
    ) -> Result<Self, Failure> {
        writer.busy_timeout(BUSY_TIMEOUT)?;
        writer.pragma_update(None, "wal_autocheckpoint", 0)?;
        writer.pragma_update(None, "journal_size_limit", (limits.hard + limits.hard / 6) as i64)?;
        let page_size: u32 = writer.pragma_query_value(None, "page_size", |row| row.get(0))?;
        let file = flushed.map(|path| File::options().write(true).open(path)).transpose().map_err(Failure::new)?;
        let (requests, requested) = mpsc::channel();
        let (finish, finished) = mpsc::channel();
        let work = move || {
            for () in requested {
                if let Err(failure) = copy_and_flush(&own, file.as_ref()) {
                    tracing::debug!(%failure, "cannot checkpoint the database");
                }
                let _ = finish.send(());
            }
            // Closing any handle on a file releases all of this process's locks on it, so the connection goes first.
            drop(own);
            drop(file);
        };
        let thread = std::thread::Builder::new().name("checkpointer".into()).spawn(work).map_err(Failure::new)?;
        Ok(Self {
            limits,
            page_size: page_size.into(),
            thread: Some((requests, thread)),
            finished,
            is_copying: false,
            passes: 0,
            wait_at: limits.hard,
        })
    }

    pub fn before_write(&mut self, writer: &Connection) -> rusqlite::Result<()> {
        let Backlog { size, uncopied } = self.backlog(writer)?;
        if size < self.limits.soft {
            self.passes = 0;
            self.wait_at = self.limits.hard;
            if uncopied >= self.limits.step {
                self.start_pass();
            }
        } else if size >= self.wait_at {
            self.finish_pass();
            if !restart(writer, HARD_WAIT)? {
                tracing::warn!(size, "a long read keeps SQLite's write-ahead log from starting again, so it grows");
                self.wait_at = size + (size - self.limits.hard).max(self.limits.hard / 12);
            }
        } else if !self.is_copying && (uncopied <= self.limits.remainder() || self.passes >= CATCH_UP_PASSES) {
            self.passes = 0;
            restart(writer, SOFT_WAIT)?;
        } else {
            self.start_pass();
        }
        Ok(())
    }

    pub fn when_idle(&mut self, writer: &Connection) -> rusqlite::Result<()> {
        let uncopied = self.backlog(writer)?.uncopied;
        if uncopied > self.limits.remainder() {
            self.start_pass();
        } else if uncopied > 0 && !self.is_copying {
            checkpoint(writer, "PRAGMA wal_checkpoint(PASSIVE)")?;
        }
        Ok(())
    }

    fn backlog(&mut self, writer: &Connection) -> rusqlite::Result<Backlog> {
        self.is_copying = self.is_copying && self.finished.try_recv().is_err();
        let Progress { pages, copied, .. } = checkpoint(writer, "PRAGMA wal_checkpoint(NOOP)")?;
        Ok(Backlog { size: pages * self.page_size, uncopied: pages.saturating_sub(copied) * self.page_size })
    }

    fn start_pass(&mut self) {
        if !self.is_copying {
            self.is_copying = self.thread.as_ref().is_some_and(|(requests, _)| requests.send(()).is_ok());
            self.passes += 1;
        }
    }

    /// Waits for the pass that is under way, and tells whether there was one.
    pub fn finish_pass(&mut self) -> bool {
        std::mem::take(&mut self.is_copying) && self.finished.recv().is_ok()
    }
}

impl Drop for Checkpointer {
    fn drop(&mut self) {
        if let Some((requests, thread)) = self.thread.take() {
            drop(requests);
            let _ = thread.join();
        }
    }
}

struct Progress {
    is_blocked: bool,
    pages: u64,
    copied: u64,
}

fn checkpoint(connection: &Connection, pragma: &str) -> rusqlite::Result<Progress> {
    connection.prepare_cached(pragma)?.query_row([], |row| {
        // A checkpoint that could not start counts -1.
        let count = |column: usize| row.get::<_, i64>(column).map(|count| count.max(0) as u64);
        Ok(Progress { is_blocked: row.get(0)?, pages: count(1)?, copied: count(2)? })
    })
}

/// SQLite flushes the file only after a pass that reaches the log's end, which would leave all flushing to the writer.
fn copy_and_flush(connection: &Connection, file: Option<&File>) -> Result<(), Failure> {
    checkpoint(connection, "PRAGMA wal_checkpoint(PASSIVE)")?;
    file.map_or(Ok(()), File::sync_data).map_err(Failure::new)
}

/// Copies the rest and waits for readers, so that the next write starts the log again. False if they outstay `wait`.
fn restart(writer: &Connection, wait: Duration) -> rusqlite::Result<bool> {
    let began = Instant::now();
    // SQLite's own waiting is for a lock that newer readers may go on sharing, so each try looks afresh.
    writer.busy_timeout(Duration::ZERO)?;
    let outcome = loop {
        let outcome = checkpoint(writer, "PRAGMA wal_checkpoint(RESTART)").map(|progress| !progress.is_blocked);
        if !matches!(outcome, Ok(false)) || began.elapsed() >= wait {
            break outcome;
        }
        std::thread::sleep(Duration::from_millis(1));
    };
    writer.busy_timeout(BUSY_TIMEOUT)?;
    outcome
}

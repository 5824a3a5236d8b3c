//! Our own copy of a portal's books, replayed from its journal and kept in step with its answers.

use std::time::Duration;

use serde::Deserialize;
use tokio::runtime::Handle;

use super::client::{AuditClient, PortalResponse};
use super::state::ServedTree;
use crate::journal::checkpoint::{Checkpoint, VerifierKey};
use crate::journal::finding::{AuditError, Finding};
use crate::journal::replay::Replay;
use crate::rules::Failure;
use crate::store::{Snapshot, Store};
use crate::types::{Seq, Timestamp};

/// An answer from a cache may be one commit behind the answer before it, but not for long.
const STALE_READS: u32 = 5;
const STALE_PAUSE: Duration = Duration::from_millis(200);

/// Where the last audit left the portal.
#[derive(Clone, Copy)]
pub(super) struct PreviousAudit {
    pub size: Seq,
    pub time: Timestamp,
}

pub(super) struct Auditor<'a> {
    pub portal: AuditClient,
    pub key: VerifierKey,
    pub store: &'a Store,
    /// The replay, or why it has had to stop. It starts ahead of `served` if it continues from the last audit's books.
    pub replay: Result<Replay, Failure>,
    /// How many entries this run has replayed.
    pub replayed: Seq,
    pub served: ServedTree,
    pub previous: Option<PreviousAudit>,
    /// Whether the last entry names version 1 of the rules, so that the portal may lack later routes and fields.
    pub may_be_first_release: bool,
    /// How far the books' time may be from our clock. None in a sandbox, whose clock is its own.
    pub tolerance_seconds: Option<u64>,
    /// Gets the number of entries checked, and the number known so far.
    pub progress: &'a dyn Fn(Seq, Seq),
}

/// What every version of the rules writes in an entry.
#[derive(Deserialize)]
struct EntryHeader {
    time: Timestamp,
    rules_version: u64,
}

impl EntryHeader {
    fn of(leaf: &str) -> Option<Self> {
        serde_json::from_str(leaf).ok()
    }
}

impl Auditor<'_> {
    fn replay(&mut self) -> Result<&mut Replay, Failure> {
        self.replay.as_mut().map_err(|failure| failure.clone())
    }

    fn publish(&mut self) {
        let replay = std::mem::replace(&mut self.replay, Err(Failure::new("our copy of the books has failed")));
        self.replay = replay.and_then(|replay| replay.publish(self.store));
    }

    /// Replays up to a signed checkpoint, which must cover all that has been replayed. The hashes are checked
    /// even if the replay has had to stop.
    pub fn verify_checkpoint(&mut self, signed: Checkpoint) -> Result<(), AuditError> {
        self.catch_up(signed.size)?;
        let ours = self.served.checkpoint();
        let previous = self.previous.map_or(0, |previous| previous.size);
        let Checkpoint { size, .. } = signed;
        if size < previous {
            let detail =
                format!("it is gone: the journal had {previous} entries at the last audit, and has {size} now");
            return Err(Finding::at(size + 1, detail).into());
        }
        if size < ours.size {
            return Err(Finding::at(size + 1, "it has been served, but the checkpoint does not cover it").into());
        }
        if signed != ours {
            return Err(Finding::new(format!("the checkpoint's root is not that of the {size} entries served")).into());
        }
        Ok(self.replay().map(drop)?)
    }

    /// Downloads and hashes the journal up to entry `until`, and replays what our books lack.
    fn catch_up(&mut self, until: Seq) -> Result<(), AuditError> {
        if self.served.size() >= until {
            return Ok(());
        }
        let mut pages = self.portal.leaves(self.served.size(), until);
        while self.served.size() < until {
            let leaves = pages.blocking_recv().ok_or_else(|| Failure::new("the download has stopped"))??;
            let after = self.served.size();
            let fault = leaves.iter().enumerate().find_map(|(index, leaf)| Some((index, self.hash(leaf).err()?)));
            // Of two faults, the earlier is the one reported.
            self.feed(after, &leaves[..fault.as_ref().map_or(leaves.len(), |(index, _)| *index)])?;
            if let Some((_, finding)) = fault {
                return Err(finding.into());
            }
            self.may_be_first_release =
                leaves.last().and_then(|it| EntryHeader::of(it)).is_some_and(|it| it.rules_version == 1);
            (self.progress)(self.served.size(), until);
        }
        Ok(())
    }

    fn hash(&mut self, leaf: &str) -> Result<(), Finding> {
        // A backdated case would reach its deadline before governance had seen it. Time never runs backwards in a
        // journal, so it is enough to check the first new entry.
        if let Some(PreviousAudit { size, time }) = self.previous.filter(|previous| previous.size == self.served.size())
            && EntryHeader::of(leaf).is_some_and(|header| header.time < time)
        {
            let detail = format!("it is dated before {time}, when the last audit saw the books without it");
            return Err(Finding::at(size + 1, detail));
        }
        self.served.push(leaf)
    }

    /// `leaves` follow entry `after`. A replay that cannot go on stops, and the hashing does not.
    fn feed(&mut self, after: Seq, leaves: &[String]) -> Result<(), Finding> {
        let Ok(replay) = &mut self.replay else { return Ok(()) };
        let known = replay.size().saturating_sub(after) as usize;
        let Some(new) = leaves.get(known..).filter(|new| !new.is_empty()) else { return Ok(()) };
        match replay.feed(new) {
            Ok(()) => {
                self.replayed += new.len() as u64;
                self.publish();
            }
            Err(AuditError::Failed(failure)) => self.replay = Err(failure),
            Err(AuditError::Wrong(finding)) => return Err(finding),
        }
        Ok(())
    }

    /// Our books, with at least `size` entries.
    pub fn books_with(&mut self, size: Seq) -> Result<Snapshot, AuditError> {
        self.catch_up(size)?;
        self.replay()?;
        Ok(Handle::current().block_on(self.store.snapshot())?)
    }

    /// Reads something that the portal must have.
    pub fn fetch(&self, path: &str) -> Result<PortalResponse, AuditError> {
        let denied = || Finding::new(format!("GET {path} is answered as not found, but by the journal it exists"));
        Ok(Handle::current().block_on(self.portal.find(path))?.ok_or_else(denied)?)
    }

    /// Reads from the portal, and returns our books as of the entry and the time that the answer names.
    pub fn read(&mut self, path: &str) -> Result<(PortalResponse, Snapshot), AuditError> {
        let size = self.served.size();
        let now = self.replay()?.head().now;
        let now = self.previous.map_or(now, |previous| previous.time.max(now));
        let asked_at = Timestamp::now();
        for _ in 0..STALE_READS {
            let answer = self.fetch(path)?;
            let (seq, time) = answer.as_of()?;
            if seq < size || time < now {
                std::thread::sleep(STALE_PAUSE);
                continue;
            }
            let answered_at = Timestamp::now();
            self.catch_up(seq)?;
            let published = self.replay()?.head();
            self.replay()?.advance_to(time)?;
            if self.replay()?.head() != published {
                self.publish();
            }
            let snapshot = self.books_with(seq)?;
            self.check_clock(&snapshot, asked_at, answered_at)?;
            return Ok((answer, snapshot));
        }
        let detail = format!("GET {path} is answered from books that have not reached entry {size} and {now}");
        Err(Finding::new(detail).into())
    }

    /// A slow clock holds settlements back, and a fast one cuts the escrow short.
    fn check_clock(&self, books: &Snapshot, asked_at: Timestamp, answered_at: Timestamp) -> Result<(), Finding> {
        let Some(tolerance) = self.tolerance_seconds else { return Ok(()) };
        // Until a network starts, its books stand at the genesis time.
        let latest = answered_at.plus_seconds(tolerance).max(books.network.first_mark.time);
        let time = books.head.now;
        if time.plus_seconds(tolerance) < asked_at || time > latest {
            return Err(Finding::new(format!(
                "the books stand at {time}, and this machine's clock at {answered_at}; they are over {tolerance} s apart"
            )));
        }
        Ok(())
    }
}

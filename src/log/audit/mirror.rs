//! Our own copy of a portal's books, made from its log and kept in step with its answers.

use std::time::Duration;

use tokio::runtime::Handle;

use super::memory::History;
use super::remote::{Answer, Remote};
use crate::log::replay::Replay;
use crate::log::{Checkpoint, Finding, Stop};
use crate::rules::Failure;
use crate::store::{Snapshot, Store};
use crate::types::{Seq, Timestamp};

/// An answer from a cache may be one commit behind the answer before it, but not for long.
const STALE_READS: u32 = 5;
const STALE_PAUSE: Duration = Duration::from_millis(200);

pub(super) struct Mirror<'a> {
    pub remote: Remote,
    pub store: &'a Store,
    /// None only after a failure to write.
    pub replay: Option<Replay>,
    pub history: History,
    /// The log's size and the books' time at the last audit.
    pub earlier: Option<(Seq, Timestamp)>,
    /// How far the books' time may be from our clock. None in a sandbox, whose clock is its own.
    pub tolerance_seconds: Option<u64>,
    /// Is told how many entries have been replayed, and how many are known of.
    pub progress: &'a dyn Fn(Seq, Seq),
}

impl Mirror<'_> {
    fn replay(&mut self) -> Result<&mut Replay, Failure> {
        self.replay.as_mut().ok_or_else(|| Failure::new("the scratch database has failed"))
    }

    fn publish(&mut self) -> Result<(), Failure> {
        self.replay = self.replay.take().map(|replay| replay.publish(self.store)).transpose()?;
        Ok(())
    }

    /// Replays up to a signed checkpoint, which must cover all that has been replayed.
    pub fn reach(&mut self, signed: Checkpoint) -> Result<(), Stop> {
        self.catch_up(signed.size)?;
        let (ours, earlier) = (self.history.checkpoint(), self.earlier.map_or(0, |(size, _)| size));
        let Checkpoint { size, .. } = signed;
        if size < earlier {
            let detail = format!("it is gone: the log had {earlier} entries at the last audit, and has {size} now");
            return Err(Finding::at(size + 1, detail).into());
        }
        if size < ours.size {
            return Err(Finding::at(size + 1, "it has been served, but the checkpoint does not cover it").into());
        }
        if signed != ours {
            return Err(Finding::new(format!("the checkpoint's root is not that of the {size} entries served")).into());
        }
        Ok(())
    }

    fn catch_up(&mut self, until: Seq) -> Result<(), Stop> {
        let size = self.replay()?.size();
        // A case dated back would reach its deadline before governance had seen it. Time never runs backwards in a
        // journal, so the first new entry speaks for the rest.
        if let Some((last, time)) = self.earlier.filter(|(last, _)| (size..until).contains(last)) {
            self.stream(last + 1, until)?;
            if self.replay()?.head().now < time {
                let detail = format!("it is dated before {time}, when the last audit saw the books without it");
                return Err(Finding::at(last + 1, detail).into());
            }
        }
        self.stream(until, until)
    }

    fn stream(&mut self, until: Seq, known: Seq) -> Result<(), Stop> {
        let after = self.replay()?.size();
        let mut pages = self.remote.leaves(after, until);
        while self.replay()?.size() < until {
            let leaves = pages.blocking_recv().ok_or_else(|| Failure::new("the download has stopped"))??;
            self.replay()?.feed(&leaves)?;
            leaves.iter().try_for_each(|leaf| self.history.push(leaf))?;
            self.publish()?;
            (self.progress)(self.replay()?.size(), known);
        }
        Ok(())
    }

    /// Reads from the portal, and gives our books as of the entry and the time that the answer names.
    pub fn read(&mut self, path: &str) -> Result<(Answer, Snapshot), Stop> {
        let (runtime, asked_at) = (Handle::current(), Timestamp::now());
        let (size, now) = (self.replay()?.size(), self.replay()?.head().now);
        let now = self.earlier.map_or(now, |(_, time)| time.max(now));
        for _ in 0..STALE_READS {
            let answer = runtime.block_on(self.remote.get(path))?;
            let (seq, time) = answer.as_of()?;
            if seq < size || time < now {
                std::thread::sleep(STALE_PAUSE);
                continue;
            }
            let answered_at = Timestamp::now();
            self.catch_up(seq)?;
            self.replay()?.rest_at(time)?;
            self.publish()?;
            let snapshot = runtime.block_on(self.store.snapshot())?;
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
        let (time, latest) = (books.head.now, answered_at.plus_seconds(tolerance).max(books.network.first_mark.time));
        if time.plus_seconds(tolerance) < asked_at || time > latest {
            return Err(Finding::new(format!(
                "the books stand at {time}, and this machine's clock at {answered_at}; they are over {tolerance} s apart"
            )));
        }
        Ok(())
    }
}

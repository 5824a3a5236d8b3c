//! Forgetting votes that are too old to enforce. The marks that date a position may be wrong, so a vote is forgotten
//! only if it also arrived long ago.

use crate::rules::Failure;
use crate::rules::transitions::calendar::first_fresh_position;
use crate::store::{Session, VoteTable};
use crate::types::Timestamp;

const PAUSE_SECONDS: u64 = 60;

/// Each table with how many of its rows one turn looks at. A packed row holds a vote of every validator.
const TABLES: [(VoteTable, u64); 2] = [(VoteTable::BySigner, 20_000), (VoteTable::Packed, 500)];

pub(in crate::engine) struct Pruner {
    pub due_at: Timestamp,
    /// For each table, the key from which its pass goes on.
    starts: [Vec<u8>; TABLES.len()],
}

impl Pruner {
    pub fn new(now: Timestamp) -> Self {
        Self { due_at: now, starts: Default::default() }
    }

    /// Takes one bounded step, if one is due.
    pub fn step(&mut self, session: &mut Session) -> Result<(), Failure> {
        let now = session.head().now;
        if now < self.due_at {
            return Ok(());
        }
        let books = &mut session.books();
        let position = first_fresh_position(books)?;
        let arrived_by = Timestamp::from_millis(now.as_millis() - books.policy().freshness_seconds as i64 * 1000);
        let mut has_more = false;
        for ((table, limit), start) in TABLES.into_iter().zip(&mut self.starts) {
            let pruned = session.prune_votes(table, std::mem::take(start), position, arrived_by, limit)?;
            has_more |= pruned.rows > 0 && pruned.next.is_some();
            *start = pruned.next.unwrap_or_default();
        }
        if !has_more {
            self.due_at = now.plus_seconds(PAUSE_SECONDS);
        }
        Ok(())
    }
}

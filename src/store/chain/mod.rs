//! What the follower of a chain keeps beside the books. None of it is journalled.

mod blocks;
mod cases;
mod names;
mod state;
mod uptime;

pub(crate) use self::blocks::BlockRecord;
pub(crate) use self::cases::RelayAttempt;
pub(crate) use self::names::ChainName;
pub(crate) use self::state::{ForkRecord, Health, MissedRun, NodeHealth, NodeState, Progress};
pub(crate) use self::uptime::{Attendance, SPAN_HEIGHTS, UPTIME_WINDOW, UptimeSpan};
use super::Session;
use super::param::{Param, params};
use super::row::Row;
use crate::rules::Failure;

impl Session {
    /// Forgets what was learnt of the blocks from `height` on, for a new root there.
    pub fn drop_chain_from(&mut self, height: u64) -> Result<(), Failure> {
        self.chain_execute("DELETE FROM chain_tips", params![])?;
        self.chain_execute("DELETE FROM chain_blocks WHERE height >= ?", params![height])?;
        self.chain_execute("UPDATE chain_cases SET committed = NULL WHERE committed > ?", params![height])?;
        self.drop_uptime_from(height)
    }

    fn chain_execute(&mut self, sql: &str, params: impl Into<Vec<Param>>) -> Result<(), Failure> {
        self.storage.runtime.block_on(self.storage.tx.execute(sql, params)).map(drop)
    }

    fn chain_query(&mut self, sql: &str, params: impl Into<Vec<Param>>) -> Result<Vec<Row>, Failure> {
        self.storage.runtime.block_on(self.storage.tx.query(sql, params))
    }

    fn chain_insert<const N: usize>(
        &mut self,
        target: &str,
        on_conflict: &str,
        rows: Vec<[Param; N]>,
    ) -> Result<(), Failure> {
        self.storage.runtime.block_on(self.storage.tx.insert(target, on_conflict, rows.into_iter().map(Ok)))
    }
}

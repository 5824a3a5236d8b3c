//! The one row that every transaction reads first, and that writers lock.

use super::param::params;
use super::sql::Tx;
use super::tree::Frontier;
use crate::rules::Failure;
use crate::rules::records::head::Head;

pub(super) fn no_genesis() -> Failure {
    Failure::new("the database is empty: no portal has been started on it")
}

impl Tx {
    /// None before the genesis is written. With `lock`, waits until no other replica writes.
    pub(super) async fn head(&mut self, lock: bool) -> Result<Option<(Head, Frontier)>, Failure> {
        let sql = match self {
            Self::Postgres(_) if lock => "SELECT data, frontier FROM head WHERE id = 1 FOR UPDATE",
            _ => "SELECT data, frontier FROM head WHERE id = 1",
        };
        match self.query(sql, params![]).await?.first() {
            Some(row) if !row.is_null(0) => Ok(Some((row.json(0)?, Frontier::from_bytes(row.blob(1)?)))),
            _ => Ok(None),
        }
    }

    pub(super) async fn set_head(&mut self, head: &Head, frontier: &Frontier) -> Result<(), Failure> {
        let row = params![1_u64, serde_json::to_string(head)?, frontier.to_bytes()];
        let on_conflict = "ON CONFLICT (id) DO UPDATE SET data = excluded.data, frontier = excluded.frontier";
        self.insert("head (id, data, frontier)", on_conflict, [Ok(row)].into_iter()).await
    }
}

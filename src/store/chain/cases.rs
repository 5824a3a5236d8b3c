//! Whether the chain has committed a case's evidence, and what was done to bring it there.

use serde::{Deserialize, Serialize};

use crate::rules::Failure;
use crate::rules::records::case::{Case, State};
use crate::store::param::params;
use crate::store::{Session, Snapshot};
use crate::types::{Offence, Seq, Timestamp};

/// The last time that a case was sent to the nodes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct RelayAttempt {
    /// How many times it has been sent.
    pub count: u32,
    /// When a node first took it, by the portal's clock.
    pub accepted_at: Option<Timestamp>,
    /// Why no node has taken it.
    pub error: Option<String>,
}

impl Snapshot {
    /// The height of the block that holds the case's evidence, and the last attempt to relay it.
    pub async fn chain_case(&mut self, case: Seq) -> Result<(Option<u64>, Option<RelayAttempt>), Failure> {
        let rows = self.tx.query("SELECT committed, relay FROM chain_cases WHERE id = ?", params![case]).await?;
        let Some(row) = rows.first() else { return Ok((None, None)) };
        let committed = (!row.is_null(0)).then(|| row.count(0)).transpose()?;
        Ok((committed, (!row.is_null(1)).then(|| row.json(1)).transpose()?))
    }

    /// The equivocations in this state that the chain has not committed and that are due to be sent, by id.
    pub async fn cases_to_relay(
        &mut self,
        state: State,
        due_by: Timestamp,
        after: Seq,
        limit: usize,
    ) -> Result<Vec<Case>, Failure> {
        let sql = "SELECT data FROM cases WHERE state = ? AND offence = ? AND id > ? AND NOT EXISTS (SELECT 1 FROM \
                   chain_cases AS known WHERE known.id = cases.id AND (committed IS NOT NULL OR retry_at > ?)) \
                   ORDER BY id LIMIT ?";
        self.tx.records(sql, params![state.as_str(), Offence::Equivocation.as_str(), after, due_by, limit]).await
    }
}

impl Session {
    /// The first block that holds a case's evidence stays the one that is named.
    pub fn set_case_committed(&mut self, case: Seq, height: u64) -> Result<(), Failure> {
        let sql = "INSERT INTO chain_cases (id, committed) VALUES (?, ?) \
                   ON CONFLICT (id) DO UPDATE SET committed = COALESCE(chain_cases.committed, excluded.committed)";
        self.chain_execute(sql, params![case, height])
    }

    /// `retry_at` is by the system clock, also in a sandbox.
    pub fn set_case_relay(&mut self, case: Seq, attempt: &RelayAttempt, retry_at: Timestamp) -> Result<(), Failure> {
        let sql = "INSERT INTO chain_cases (id, retry_at, relay) VALUES (?, ?, ?) \
                   ON CONFLICT (id) DO UPDATE SET retry_at = excluded.retry_at, relay = excluded.relay";
        self.chain_execute(sql, params![case, retry_at, serde_json::to_string(attempt)?])
    }
}

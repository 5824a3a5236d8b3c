//! How far the follower has got, and how it is. It is in the database, so that every replica can answer for it.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::rules::Failure;
use crate::store::param::params;
use crate::store::sql::Tx;
use crate::store::{Session, Snapshot};
use crate::types::{Position, Seq, Timestamp, ValidatorId, keywords};

const PROGRESS: &str = "progress";
const HEALTH: &str = "health";

/// A note, since notes move with an export, and a fork must outlast that too.
const FORK_NOTE: &str = "chain/fork";

keywords! {
    /// How a followed node is.
    pub(crate) enum NodeState {
        Ok = "ok",
        Behind = "behind",
        /// It does not answer, or lacks the blocks that are needed.
        Unreachable = "unreachable",
        /// An answer of its failed verification, or contradicts the root.
        Faulty = "faulty",
    }
}

/// The last block that was read under a root.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Progress {
    /// The journal entry that set the root.
    pub root_seq: Seq,
    pub height: u64,
    /// The block's own time.
    pub time: Timestamp,
    /// The portal's time when it was read.
    pub read_at: Timestamp,
    /// The same by the system clock, which runs also in a sandbox.
    pub written_at: Timestamp,
    /// The runs of missed blocks that have not ended.
    pub open_runs: Vec<MissedRun>,
    /// Those that have ended and are yet to be reported.
    pub ended_runs: Vec<MissedRun>,
}

/// Heights in a row that a validator missed, both ends included.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct MissedRun {
    pub validator: ValidatorId,
    pub from: u64,
    pub to: u64,
}

/// What the following process last saw.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Health {
    pub nodes: Vec<NodeHealth>,
    /// Whether some node has yet to answer or fail for the first time.
    pub is_starting: bool,
    /// Why the next header, which is verified, cannot be entered yet.
    pub obstacle: Option<String>,
    /// By the system clock, also in a sandbox.
    pub written_at: Timestamp,
}

/// A node that is followed. Its URL may hold a token, so it is never shown.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = Node)]
pub(crate) struct NodeHealth {
    /// `node-2` is the second that the operator named.
    pub name: String,
    pub state: NodeState,
    /// The newest block that it claims to have. Null until it has answered.
    pub height: Option<Position>,
    /// What is wrong with it, if anything is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub detail: Option<String>,
}

/// A fork, which holds until a new root is set.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ForkRecord {
    pub root_seq: Seq,
    /// The first height at which the two sides differ.
    pub height: u64,
    /// The hash of the block that was followed there, and of the other, in upper case as explorers print them.
    pub hashes: [String; 2],
    /// The name of the node that served the other.
    pub node: String,
}

impl Tx {
    async fn chain_record<T: DeserializeOwned>(&mut self, name: &str) -> Result<Option<T>, Failure> {
        Ok(self.records("SELECT data FROM chain_state WHERE name = ?", params![name]).await?.pop())
    }

    async fn chain_fork(&mut self) -> Result<Option<ForkRecord>, Failure> {
        Ok(self.note(FORK_NOTE).await?.map(|note| serde_json::from_str(&note)).transpose()?)
    }
}

impl Snapshot {
    pub async fn chain_progress(&mut self) -> Result<Option<Progress>, Failure> {
        self.tx.chain_record(PROGRESS).await
    }

    /// None on a portal that follows nothing.
    pub async fn chain_health(&mut self) -> Result<Option<Health>, Failure> {
        self.tx.chain_record(HEALTH).await
    }

    /// The last fork found, perhaps under an earlier root.
    pub async fn chain_fork(&mut self) -> Result<Option<ForkRecord>, Failure> {
        self.tx.chain_fork().await
    }
}

impl Session {
    pub fn chain_progress(&mut self) -> Result<Option<Progress>, Failure> {
        self.storage.runtime.block_on(self.storage.tx.chain_record(PROGRESS))
    }

    /// The last fork found, perhaps under an earlier root.
    pub fn chain_fork(&mut self) -> Result<Option<ForkRecord>, Failure> {
        self.storage.runtime.block_on(self.storage.tx.chain_fork())
    }

    pub fn set_chain_progress(&mut self, progress: &Progress) -> Result<(), Failure> {
        self.set_chain_record(PROGRESS, progress)
    }

    pub fn set_chain_health(&mut self, health: &Health) -> Result<(), Failure> {
        self.set_chain_record(HEALTH, health)
    }

    pub fn drop_chain_health(&mut self) -> Result<(), Failure> {
        self.chain_execute("DELETE FROM chain_state WHERE name = ?", params![HEALTH])
    }

    pub fn set_chain_fork(&mut self, fork: &ForkRecord) -> Result<(), Failure> {
        self.set_note(FORK_NOTE, serde_json::to_string(fork)?)
    }

    fn set_chain_record(&mut self, name: &str, record: &impl Serialize) -> Result<(), Failure> {
        let sql =
            "INSERT INTO chain_state (name, data) VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET data = excluded.data";
        self.chain_execute(sql, params![name, serde_json::to_string(record)?])
    }
}

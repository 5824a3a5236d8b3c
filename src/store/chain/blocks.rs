//! The verified blocks: a short record of each, and the last two in full.

use crate::rules::Failure;
use crate::store::param::params;
use crate::store::row::Row;
use crate::store::{Session, Snapshot};
use crate::types::Digest;

#[derive(Clone, Copy, Debug)]
pub(crate) struct BlockRecord {
    pub height: u64,
    pub hash: Digest,
    pub validators_hash: Digest,
    /// How many validators signed the block before it. 0 for a root, whose own contents are not read.
    pub last_signers: u64,
}

const SELECT: &str = "SELECT height, hash, validators_hash, last_signers FROM chain_blocks WHERE height";

fn record(row: &Row) -> Result<BlockRecord, Failure> {
    let digest = |column| row.blob(column)?.try_into().map(Digest).map_err(Failure::new);
    Ok(BlockRecord {
        height: row.count(0)?,
        hash: digest(1)?,
        validators_hash: digest(2)?,
        last_signers: row.count(3)?,
    })
}

impl Snapshot {
    /// The record at `height`, or the first after it if that one is pruned.
    pub async fn chain_block_from(&mut self, height: u64) -> Result<Option<BlockRecord>, Failure> {
        let rows = self.tx.query(&format!("{SELECT} >= ? ORDER BY height LIMIT 1"), params![height]).await?;
        rows.first().map(record).transpose()
    }

    /// The stored form of the last verified blocks, oldest first.
    pub async fn chain_tips(&mut self) -> Result<Vec<Vec<u8>>, Failure> {
        let rows = self.tx.query("SELECT data FROM chain_tips ORDER BY height", params![]).await?;
        rows.iter().map(|row| Ok(row.blob(0)?.to_vec())).collect()
    }
}

impl Session {
    pub fn chain_block(&mut self, height: u64) -> Result<Option<BlockRecord>, Failure> {
        self.chain_query(&format!("{SELECT} = ?"), params![height])?.first().map(record).transpose()
    }

    pub fn add_chain_blocks(&mut self, records: &[BlockRecord]) -> Result<(), Failure> {
        let rows = records.iter().map(|it| params![it.height, it.hash, it.validators_hash, it.last_signers]);
        self.chain_insert("chain_blocks (height, hash, validators_hash, last_signers)", "", rows.collect())
    }

    /// Keeps a block in full, and the one before it, and forgets the others.
    pub fn add_chain_tip(&mut self, height: u64, block: Vec<u8>) -> Result<(), Failure> {
        self.chain_execute("DELETE FROM chain_tips WHERE height <> ?", params![height.saturating_sub(1)])?;
        self.chain_execute("INSERT INTO chain_tips (height, data) VALUES (?, ?)", params![height, block])
    }

    pub fn prune_chain_blocks(&mut self, before: u64) -> Result<(), Failure> {
        self.chain_execute("DELETE FROM chain_blocks WHERE height < ?", params![before])
    }
}

//! The first message seen in each slot. Votes are no part of the books: only the proofs made of them are journalled.

use prost::Message as _;

use super::Session;
use super::keys::numbered_key;
use super::notes::VOTES_UPGRADE_NOTE;
use super::param::params;
use crate::formats::cometbft::VoteType;
use crate::rules::Failure;
use crate::types::{Position, Timestamp, ValidatorId};

pub(crate) type SignerKey = (Position, ValidatorId);
pub(crate) type StepKey = (Position, VoteType);

const REPLACE: &str = "ON CONFLICT (id) DO UPDATE SET arrived = excluded.arrived, data = excluded.data";

/// What one validator was seen to sign at one position, except its votes in [`PackedVotes`].
#[derive(Clone, prost::Message)]
pub(crate) struct SignerVotes {
    #[prost(message, repeated, tag = "1")]
    pub slots: Vec<StoredVote>,
}

#[derive(Clone, prost::Message)]
pub(crate) struct StoredVote {
    /// No two formats name a slot alike.
    #[prost(string, tag = "1")]
    pub slot: String,
    // Tag 2 is taken: format version 1 stored the hash of the value there.
    /// The signed message in its stored form.
    #[prost(bytes = "vec", tag = "3")]
    pub message: Vec<u8>,
}

/// The first CometBFT vote of one type of each validator at one height. Nearly all votes name the same round and
/// block, so those are stored once for each group.
#[derive(Clone, prost::Message)]
pub(crate) struct PackedVotes {
    #[prost(message, repeated, tag = "1")]
    pub groups: Vec<VoteGroup>,
}

#[derive(Clone, prost::Message)]
pub(crate) struct VoteGroup {
    #[prost(string, tag = "1")]
    pub slot: String,
    #[prost(uint32, tag = "2")]
    pub round: u32,
    /// The block's hash and then that of its parts. Empty for nil.
    #[prost(bytes = "vec", tag = "3")]
    pub hashes: Vec<u8>,
    #[prost(uint32, tag = "4")]
    pub parts_total: u32,
    /// The Unix time that the entries' seconds count from.
    #[prost(sint64, tag = "5")]
    pub seconds: i64,
    #[prost(message, repeated, tag = "6")]
    pub entries: Vec<VoteEntry>,
}

#[derive(Clone, prost::Message)]
pub(crate) struct VoteEntry {
    /// The signer's address of 20 bytes, and then its signature.
    #[prost(bytes = "vec", tag = "1")]
    pub signed: Vec<u8>,
    #[prost(uint32, tag = "2")]
    pub index: u32,
    #[prost(sint64, tag = "3")]
    pub seconds: i64,
    #[prost(fixed32, tag = "4")]
    pub nanos: u32,
}

/// The two tables that hold votes.
#[derive(Clone, Copy)]
pub(crate) enum VoteTable {
    BySigner,
    Packed,
}

/// One step of a pass over the votes that are old by their position.
pub(crate) struct Pruned {
    pub rows: u64,
    /// The key from which the pass goes on. None at its end.
    pub next: Option<Vec<u8>>,
}

fn signer_key((position, signer): &SignerKey) -> Vec<u8> {
    numbered_key(position.0, signer)
}

fn position_key(position: &Position) -> Vec<u8> {
    position.0.to_be_bytes().into()
}

fn step_key((position, vote_type): &StepKey) -> Vec<u8> {
    [position_key(position), vec![u8::from(*vote_type == VoteType::Precommit)]].concat()
}

fn decode<T: prost::Message + Default>(row: &super::row::Row) -> Result<T, Failure> {
    T::decode(row.blob(1)?).map_err(Failure::new)
}

impl Session {
    pub fn signer_votes(&mut self, keys: &[SignerKey]) -> Result<Vec<(SignerKey, SignerVotes)>, Failure> {
        self.storage.by_bytes("SELECT id, data FROM votes WHERE id IN", keys, signer_key, decode)
    }

    /// Those of every signer at one position.
    pub fn signer_votes_at(&mut self, position: Position) -> Result<Vec<(SignerKey, SignerVotes)>, Failure> {
        // An id is ASCII, so every key of this position is below this one.
        let end = [position_key(&position), vec![0xff]].concat();
        let query = self.storage.tx.query("SELECT id, data FROM votes WHERE id > ? AND id < ?", params![position, end]);
        let read = |row: &super::row::Row| {
            let signer = String::from_utf8_lossy(&row.blob(0)?[8..]).parse().map_err(Failure::new)?;
            Ok(((position, signer), decode(row)?))
        };
        self.storage.runtime.block_on(query)?.iter().map(read).collect()
    }

    pub fn packed_votes(&mut self, keys: &[StepKey]) -> Result<Vec<(StepKey, PackedVotes)>, Failure> {
        self.storage.by_bytes("SELECT id, data FROM packed_votes WHERE id IN", keys, step_key, decode)
    }

    pub fn put_signer_votes<'a>(
        &mut self,
        rows: impl Iterator<Item = (&'a SignerKey, &'a SignerVotes)>,
    ) -> Result<(), Failure> {
        self.put_votes("votes (id, arrived, data)", rows.map(|(key, row)| (signer_key(key), row.encode_to_vec())))
    }

    pub fn put_packed_votes(&mut self, rows: impl Iterator<Item = (StepKey, PackedVotes)>) -> Result<(), Failure> {
        self.put_votes("packed_votes (id, arrived, data)", rows.map(|(key, row)| (step_key(&key), row.encode_to_vec())))
    }

    fn put_votes(&mut self, table: &str, rows: impl Iterator<Item = (Vec<u8>, Vec<u8>)>) -> Result<(), Failure> {
        let now = self.head().now;
        let mut rows = Vec::from_iter(rows);
        rows.sort_unstable();
        let rows = rows.into_iter().map(|(key, data)| Ok(params![key, now, data]));
        self.storage.runtime.block_on(self.storage.tx.insert(table, REPLACE, rows))
    }

    /// Lets the votes of format version 1 count as having arrived at this time.
    pub fn date_old_votes(&mut self, time: Timestamp) -> Result<(), Failure> {
        self.set_note(VOTES_UPGRADE_NOTE, time.to_string())
    }

    /// Looks at up to `limit` rows, from the key `start` on and below `position`, and forgets those of them that
    /// arrived before `time`.
    pub fn prune_votes(
        &mut self,
        table: VoteTable,
        start: Vec<u8>,
        position: Position,
        time: Timestamp,
        limit: u64,
    ) -> Result<Pruned, Failure> {
        let table = match table {
            VoteTable::BySigner => "votes",
            VoteTable::Packed => "packed_votes",
        };
        let upgraded_at = self.note(VOTES_UPGRADE_NOTE)?.and_then(|text| text.parse::<Timestamp>().ok());
        let spares_undated = upgraded_at.is_some_and(|upgraded_at| upgraded_at >= time);
        let tx = &mut self.storage.tx;
        self.storage.runtime.block_on(async {
            let sql = format!("SELECT id FROM {table} WHERE id >= ? AND id < ? ORDER BY id LIMIT 1 OFFSET ?");
            let beyond = tx.query(&sql, params![start.clone(), position, limit]).await?;
            let next = beyond.first().map(|row| row.blob(0).map(<[u8]>::to_vec)).transpose()?;
            let end = next.clone().unwrap_or_else(|| position_key(&position));
            let dated = if spares_undated { "AND arrived <> 0" } else { "" };
            let sql = format!("DELETE FROM {table} WHERE id >= ? AND id < ? AND arrived < ? {dated}");
            Ok(Pruned { rows: tx.execute(&sql, params![start, end, time]).await?, next })
        })
    }
}

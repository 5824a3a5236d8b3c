//! The first message seen in each slot. Votes are no part of the books: only the proofs made of them are journalled.

use prost::Message as _;

use super::Session;
use super::keys::numbered_key;
use super::param::params;
use super::writes::REPLACE_DATA;
use crate::rules::Failure;
use crate::types::{Position, ValidatorId};

type BallotKey = (Position, ValidatorId);

/// All that one validator was seen to sign at one position.
#[derive(Clone, prost::Message)]
pub(crate) struct Ballot {
    #[prost(message, repeated, tag = "1")]
    pub sightings: Vec<Sighting>,
}

#[derive(Clone, prost::Message)]
pub(crate) struct Sighting {
    /// No two formats name a slot alike.
    #[prost(string, tag = "1")]
    pub slot: String,
    /// The hash of the value.
    #[prost(bytes = "vec", tag = "2")]
    pub value: Vec<u8>,
    /// The signed message in its stored form.
    #[prost(bytes = "vec", tag = "3")]
    pub message: Vec<u8>,
}

fn key_bytes((position, signer): &BallotKey) -> Vec<u8> {
    numbered_key(position.0, signer)
}

impl Session {
    pub fn ballots(&mut self, keys: &[BallotKey]) -> Result<Vec<(BallotKey, Ballot)>, Failure> {
        let select = "SELECT id, data FROM votes WHERE id IN";
        self.shelf.by_bytes(select, keys, key_bytes, |row| Ballot::decode(row.blob(1)?).map_err(Failure::new))
    }

    pub fn put_ballots<'a>(
        &mut self,
        ballots: impl Iterator<Item = (&'a BallotKey, &'a Ballot)>,
    ) -> Result<(), Failure> {
        let mut rows: Vec<_> = ballots.map(|(key, ballot)| (key_bytes(key), ballot.encode_to_vec())).collect();
        rows.sort_unstable();
        let rows = rows.into_iter().map(|(key, ballot)| Ok(params![key, ballot]));
        self.shelf.runtime.block_on(self.shelf.tx.insert("votes (id, data)", REPLACE_DATA, rows))
    }

    /// Forgets up to `limit` ballots from before `position`, and tells how many it did.
    pub fn prune_ballots(&mut self, position: Position, limit: u64) -> Result<u64, Failure> {
        let sql = "DELETE FROM votes WHERE id IN (SELECT id FROM votes WHERE id < ? ORDER BY id LIMIT ?)";
        self.shelf.runtime.block_on(self.shelf.tx.execute(sql, params![position, limit]))
    }
}

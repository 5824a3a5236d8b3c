//! All SQL. The database is the state: one body of statements serves SQLite and PostgreSQL.
//!
//! A [`Session`] is the one transaction that may write; a [`Snapshot`] reads the books as of one moment.

mod access;
pub(crate) mod chain;
mod connect;
mod deadline;
mod handle;
mod head;
pub(crate) mod incidents;
mod keys;
pub(crate) mod lease;
mod lists;
mod migrate;
mod notes;
pub(crate) mod overview;
mod packing;
mod param;
mod pool;
mod postgres;
mod proofs;
mod recent;
mod row;
mod session;
mod snapshot;
mod sql;
mod sqlite;
mod storage;
pub(crate) mod tree;
mod url;
mod validators;
mod votes;
mod writes;

pub(crate) use self::access::Access;
pub(crate) use self::handle::{HeadConnection, Store};
pub(crate) use self::lists::CaseFilter;
pub(crate) use self::notes::{CHECKPOINT_NOTE, MATCHING_FILE_NOTE, PROBE_NOTE};
pub(crate) use self::session::Session;
pub(crate) use self::snapshot::Snapshot;
pub(crate) use self::url::DatabaseUrl;
pub(crate) use self::votes::{
    PackedVotes, SignerKey, SignerVotes, StepKey, StoredVote, VoteEntry, VoteGroup, VoteTable,
};

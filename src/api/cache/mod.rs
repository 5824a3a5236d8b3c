//! In-memory copies of data from the database, kept up to date from the journal.

pub(super) mod addresses;
pub(super) mod reputation;

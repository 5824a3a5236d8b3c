//! What is stored and journalled, with the arithmetic that needs only those values. Nothing here reads the books.

pub(crate) mod action;
pub(crate) mod case;
pub(crate) mod committee;
pub(crate) mod genesis;
pub(crate) mod head;
pub(crate) mod jail;
pub(crate) mod journal;
pub(crate) mod ledger;
pub(crate) mod mark;
pub(crate) mod network;
pub(crate) mod pardon;
pub(crate) mod penalty;
pub(crate) mod power;
pub(crate) mod reporter;
pub(crate) mod reputation;
pub(crate) mod tally;
pub(crate) mod validator;
mod validator_tables;
pub(crate) mod version;

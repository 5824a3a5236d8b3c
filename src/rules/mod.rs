//! The rule book: what the portal decides. Synchronous, with no HTTP, SQL or clock.
//!
//! Every operation works on [`Books`] and keeps two promises. A refusal changes nothing, because all checks come
//! before the first write. And the outcome depends only on the books and the input, so that anyone who holds the
//! journal can run the rules again.

pub(crate) mod actions;
pub(crate) mod admission;
mod base;
pub(crate) mod books;
pub(crate) mod calendar;
pub(crate) mod case;
pub(crate) mod chain;
pub(crate) mod committee;
pub(crate) mod escrow;
pub(crate) mod fields;
pub(crate) mod genesis;
pub(crate) mod jail;
pub(crate) mod journal;
pub(crate) mod keys;
pub(crate) mod ledger;
pub(crate) mod network;
pub(crate) mod pardon;
pub(crate) mod penalty;
pub(crate) mod policy;
pub(crate) mod power;
pub(crate) mod pure_slash;
pub(crate) mod refusal;
pub(crate) mod reporter;
pub(crate) mod reputation;
pub(crate) mod storage;
pub(crate) mod tally;
#[cfg(test)]
mod tests;
pub(crate) mod time;
pub(crate) mod validator;
mod verdict;
pub(crate) mod version_1;

pub(crate) use books::Books;
pub(crate) use refusal::{Code, Error, Failure, Refusal};

//! The rules: what the portal decides. Synchronous, with no HTTP, SQL or clock.
//!
//! Every operation works on `Books` and keeps two promises. A refusal changes nothing, because all checks come
//! before the first write. And the outcome depends only on the books and the input, so that anyone who holds the
//! journal can run the rules again.
//!
//! Each layer imports only from those listed before it:
//!
//! 1. `refusal`, `fields`, `policy`: errors, and the settings of a network.
//! 2. `records`: what is stored and journalled.
//! 3. `books`: reading and changing those records, over a `Storage` transaction.
//! 4. `version_1`: how the first version of the rules differs, for replaying its journals.
//! 5. `transitions`: what evidence and time do to the books.
//! 6. `chain`, then `actions`: what a followed chain's headers and signed actions do.

pub(crate) mod actions;
pub(crate) mod books;
pub(crate) mod chain;
pub(crate) mod fields;
pub(crate) mod policy;
pub(crate) mod records;
pub(crate) mod refusal;
#[cfg(test)]
mod tests;
pub(crate) mod transitions;
pub(crate) mod version_1;

pub(crate) use books::Books;
pub(crate) use refusal::{Code, Error, Failure, Refusal};

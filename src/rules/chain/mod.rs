//! The headers of a followed CometBFT chain: which go into the journal, and what each does to the books.
//!
//! The follower verifies every header and passes it to [`offer`]. Few are journalled, and only those change the books.

mod drift;
mod entry;
mod selection;
mod waiting;

pub(crate) use self::entry::{HeaderInput, apply};
pub(crate) use self::selection::{journal_root, offer};
pub(super) use self::waiting::set_root;

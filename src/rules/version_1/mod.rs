//! Everything in which version 1 of the rules differs from the present one.
//!
//! It applies in two ways. A journal entry that names version 1 is replayed with every [`Quirk`]. A case that was
//! accepted under version 1 keeps its terms, so its deadline uses the [`penalty`] formulas of that version.

pub(super) mod penalty;
mod quirks;
mod upgrade;

pub(crate) use self::quirks::keeps_unsigned_bytes;
pub(super) use self::quirks::{Quirk, check_action, check_header, count_reward, earns, genesis_data, may_be_retried};
pub(crate) use self::upgrade::upgrade;

//! What the commands do with a running portal: requests, looking up names, and putting its answers into words.

pub(super) mod actions;
pub(super) mod case_table;
pub(super) mod common_fields;
pub(super) mod describe;
pub(super) mod incident;
pub(super) mod lookup;
pub(super) mod names;
pub(super) mod portal;
pub(super) mod preview;

//! Names and units, for display only.

#[derive(Default)]
pub(crate) struct Labels {}

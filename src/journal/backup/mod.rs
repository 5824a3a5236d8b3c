//! Export and import. The file is JSON Lines: a header, each entry's leaf, and a trailer.

mod export;
mod format;
mod import;
mod lines;

pub(crate) use self::export::export;
pub(crate) use self::format::Summary;
pub(crate) use self::import::{KeyChoice, import};

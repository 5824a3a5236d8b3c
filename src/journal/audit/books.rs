//! The file with our copy of a portal's books, which one audit leaves for the next.

use std::io::ErrorKind;
use std::path::Path;

use serde_json::json;

use crate::rules::Failure;
use crate::store::{Snapshot, Store};
use crate::types::Digest;

/// A hash that identifies the books' contents. It covers the release too, since another release may check more.
pub(super) fn fingerprint(books: &Snapshot) -> Digest {
    Digest::of(json!([env!("CARGO_PKG_VERSION"), books.head, books.tree.root()]).to_string())
}

/// Opens the file if it has the `expected` fingerprint, and otherwise replaces it with an empty one. A failed audit may
/// have left it in any state.
pub(super) async fn open(path: &Path, expected: Option<Digest>) -> Result<Store, Failure> {
    if let Some(expected) = expected
        && let Ok(store) = Store::open_scratch(path).await
    {
        if store.snapshot().await.is_ok_and(|books| fingerprint(&books) == expected) {
            return Ok(store);
        }
        store.close().await;
    }
    match std::fs::remove_file(path) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(Failure::new(format!("{}: {error}", path.display()))),
        _ => Store::open_scratch(path).await,
    }
}

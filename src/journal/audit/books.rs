//! The file with our copy of a portal's books, which one audit leaves for the next.

use std::io::ErrorKind;
use std::path::Path;

use serde_json::json;

use crate::rules::Failure;
use crate::store::{Snapshot, Store};
use crate::types::Digest;

/// It names the release too, since another one may check what this one does not.
pub(super) fn fingerprint(books: &Snapshot) -> Digest {
    Digest::of(json!([env!("CARGO_PKG_VERSION"), books.head, books.tree.root()]).to_string())
}

/// Opens the file if it has the `expected` fingerprint, and else an empty one in its place. An audit that did not pass
/// may have left it anywhere.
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

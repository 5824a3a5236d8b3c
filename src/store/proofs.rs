//! The stored nodes of the Merkle tree.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use super::Snapshot;
use super::param::IntoParam;
use super::tree::{node_hash, unpack};
use crate::rules::Failure;
use crate::types::{Digest, Seq};

/// The complete subtrees that a node is made of, from the right: the entry at which each ends, and its height.
fn complete_parts(leaves: &Range<u64>) -> impl Iterator<Item = (Seq, usize)> {
    let Range { start, mut end } = *leaves;
    std::iter::from_fn(move || {
        let height = (end > start).then(|| (end - start).trailing_zeros())?;
        let part = (end, height as usize);
        end -= 1 << height;
        Some(part)
    })
}

impl Snapshot {
    /// The hashes of these nodes of the tree, or of an earlier one. Each is named by the indexes of the leaves under it.
    pub async fn nodes(&mut self, nodes: &[Range<u64>]) -> Result<Vec<Digest>, Failure> {
        let ends: BTreeSet<_> = nodes.iter().flat_map(complete_parts).map(|(end, _)| end).collect();
        let keys = ends.into_iter().map(IntoParam::into_param).collect();
        let mut stored = HashMap::new();
        for row in self.tx.query_in("SELECT seq, nodes FROM journal WHERE seq IN", keys).await? {
            stored.insert(row.count(0)?, unpack(row.blob(1)?));
        }
        let hash = |node| {
            let parts = complete_parts(node).map(|(end, height)| stored.get(&end)?.get(height).copied());
            parts.reduce(|right, left| Some(node_hash(left?, right?)))?
        };
        let hashes: Option<_> = nodes.iter().map(hash).collect();
        hashes.ok_or_else(|| Failure::new("the database has lost a part of its journal"))
    }
}

//! The journal's RFC 6962 Merkle tree, as it grows.
//!
//! Each journal row keeps the hashes of the complete subtrees that end at it. The subtree of 2^*h* leaves that ends at
//! entry *n* is therefore hash *h* of row *n*, and any proof needs a logarithmic number of rows.

use crate::types::{Digest, Seq};

pub(crate) fn leaf_hash(leaf: &[u8]) -> Digest {
    Digest::of_parts(&[&[0], leaf])
}

pub(crate) fn node_hash(left: Digest, right: Digest) -> Digest {
    Digest::of_parts(&[&[1], &left.0, &right.0])
}

/// The roots of the tree's complete subtrees, largest first: all that is needed to append to it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Frontier(Vec<Digest>);

impl Frontier {
    /// Appends entry `seq`, which must be the next, and gives the subtrees that it completes, from its own leaf up.
    pub fn push(&mut self, seq: Seq, leaf: &[u8]) -> Vec<Digest> {
        let mut hash = leaf_hash(leaf);
        let mut completed = vec![hash];
        for left in self.0.drain(self.0.len().saturating_sub(seq.trailing_zeros() as usize)..).rev() {
            hash = node_hash(left, hash);
            completed.push(hash);
        }
        self.0.push(hash);
        completed
    }

    pub fn root(&self) -> Digest {
        self.0.iter().copied().rev().reduce(|right, left| node_hash(left, right)).unwrap_or_else(|| Digest::of([]))
    }

    pub(super) fn from_bytes(bytes: &[u8]) -> Self {
        Self(unpack(bytes))
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        pack(&self.0)
    }
}

pub(super) fn pack(hashes: &[Digest]) -> Vec<u8> {
    hashes.iter().map(|hash| hash.0).collect::<Vec<_>>().into_flattened()
}

pub(super) fn unpack(bytes: &[u8]) -> Vec<Digest> {
    bytes.as_chunks().0.iter().copied().map(Digest).collect()
}

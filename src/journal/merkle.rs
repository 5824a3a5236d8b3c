//! Which nodes make up an RFC 6962 proof. A node is identified by the range of the leaves under it.

use std::ops::Range;

use crate::store::tree::{leaf_hash, node_hash};
use crate::types::Digest;

/// Walks from the root towards leaf `index` until `is_far_enough`. Returns the node reached, and the siblings that were
/// passed, lowest first.
fn descend(index: u64, size: u64, is_far_enough: impl Fn(&Range<u64>) -> bool) -> (Range<u64>, Vec<Range<u64>>) {
    let mut node = 0..size;
    let mut siblings = Vec::new();
    while node.end - node.start > 1 && !is_far_enough(&node) {
        let middle = node.start + (1 << (node.end - node.start - 1).ilog2());
        let (left, right) = (node.start..middle, middle..node.end);
        let (next, sibling) = if index < middle { (left, right) } else { (right, left) };
        siblings.push(sibling);
        node = next;
    }
    siblings.reverse();
    (node, siblings)
}

/// The nodes which prove that leaf `index` is in the tree of `size` leaves.
pub(crate) fn inclusion(index: u64, size: u64) -> Vec<Range<u64>> {
    descend(index, size, |_| false).1
}

/// The nodes which prove that the tree of `to` leaves starts with the tree of `from`, which is no larger.
pub(crate) fn consistency(from: u64, to: u64) -> Vec<Range<u64>> {
    let Some(last) = from.checked_sub(1) else { return Vec::new() };
    let (node, mut proof) = descend(last, to, |node| node.end == from);
    // A node that starts at 0 is the old root, which the verifier has.
    if node.start > 0 {
        proof.insert(0, node);
    }
    proof
}

/// The root that an inclusion proof leads to, if it has the shape that `index` and `size` call for.
pub(super) fn root_from_proof(leaf: &[u8], index: u64, size: u64, proof: &[Digest]) -> Option<Digest> {
    let siblings = inclusion(index, size);
    let climb = |hash, (sibling, other): (&Range<u64>, &Digest)| {
        if sibling.start < index { node_hash(*other, hash) } else { node_hash(hash, *other) }
    };
    (index < size && siblings.len() == proof.len()).then(|| siblings.iter().zip(proof).fold(leaf_hash(leaf), climb))
}

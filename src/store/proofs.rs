//! The stored nodes of the Merkle tree.

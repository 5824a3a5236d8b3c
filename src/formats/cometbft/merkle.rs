//! CometBFT's Merkle tree, and the protobuf of its simplest leaves.

use crate::types::Digest;

/// A message whose only field holds `bytes`. As in all protobuf, an empty value is left out.
pub(super) fn single_field(number: u8, bytes: &[u8]) -> Vec<u8> {
    const LENGTH_DELIMITED: u8 = 2;
    let mut message = Vec::new();
    if !bytes.is_empty() {
        message.push(number << 3 | LENGTH_DELIMITED);
        prost::encode_length_delimiter(bytes.len(), &mut message).expect("a Vec grows as needed");
        message.extend(bytes);
    }
    message
}

/// The root of CometBFT's Merkle tree, which is that of RFC 6962.
pub(super) fn merkle_root(leaves: &[Vec<u8>]) -> Digest {
    match leaves {
        [] => Digest::of([]),
        [leaf] => Digest::of_parts(&[&[0], leaf]),
        _ => {
            let (left, right) = leaves.split_at(leaves.len().next_power_of_two() / 2);
            Digest::of_parts(&[&[1], &merkle_root(left).0, &merkle_root(right).0])
        }
    }
}

//! The readers and checks of `formats::cometbft`, on simulated chains.

mod blocks;
mod light_client;

use serde_json::{Value, json};

use super::*;
use crate::crypto::{Json, Malformed};
use crate::formats::cometbft::{LightBlock, Member, ValidatorSet, VerifyError, read_signed_header};
use crate::formats::fixtures::with;

fn start(powers: &[(&str, u64)]) -> Chain {
    Chain::new("test-1", powers, "2026-01-01T00:00:00Z".parse().unwrap())
}

/// Its set is in the order of the names. The first two have exactly two thirds.
fn four() -> Chain {
    start(&[("a", 35), ("b", 25), ("c", 20), ("secp-d", 10)])
}

fn read<T>(value: &Value, reader: impl FnOnce(&Json<'_>) -> Result<T, Malformed>) -> T {
    reader(&Json::parse(&value.to_string()).unwrap()).unwrap()
}

/// A node's answers to `commit` and `validators`, in one object.
fn served(block: &LightBlock) -> Value {
    let validators: Vec<_> = block.validators.members().iter().map(json::member).collect();
    json!({"signed_header": json::signed_header(block), "validators": validators})
}

fn light_block(served: &Value) -> LightBlock {
    let (header, commit) = read(served, read_signed_header);
    LightBlock { header, commit, validators: ValidatorSet::new(read(served, Member::read_list)).unwrap() }
}

//! Strict JSON. What is signed must read one way only, so this refuses what `serde_json` lets pass (a repeated key)
//! and keeps what it would round (an integer beyond 64 bits).

mod canonical;
mod parse;
mod reader;
mod spelling;
#[cfg(test)]
mod tests;
mod value;

pub(crate) use canonical::{key_order, write_string};
pub(crate) use parse::MAX_DEPTH;
pub(crate) use reader::{Reader, Syntax};
pub(crate) use value::Json;

//! An order of validators, and a rank in it.

use std::fmt;
use std::str::FromStr;

use super::{InvalidValue, ValidatorId};

/// A number that validators can be sorted by.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Figure {
    Stake,
    Power,
    Frozen,
    Score,
    Strikes,
}

/// By a figure and then by id, or by id alone.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Order {
    pub figure: Option<Figure>,
    pub is_descending: bool,
}

/// A validator's rank in an order. As text it is a list's cursor.
#[derive(Clone, Debug)]
pub(crate) struct Rank {
    pub figure: u128,
    pub id: ValidatorId,
}

impl fmt::Display for Rank {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.figure, self.id)
    }
}

impl FromStr for Rank {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        let read = |(figure, id): (&str, &str)| Some(Self { figure: figure.parse().ok()?, id: id.parse().ok()? });
        text.split_once('/').and_then(read).ok_or_else(|| InvalidValue::expected("a cursor", text))
    }
}

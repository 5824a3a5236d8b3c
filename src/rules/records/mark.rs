//! Marks, which tie positions to times.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::types::{Position, Timestamp};

/// A position, and the time at which the network stood there.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Mark {
    pub position: Position,
    pub time: Timestamp,
    /// How many milliseconds each later position takes. Without it, the pace stays as it was.
    #[serde(default, deserialize_with = "optional_integer", skip_serializing_if = "Option::is_none")]
    pub position_ms: Option<u64>,
}

fn optional_integer<'de, D: serde::Deserializer<'de>>(input: D) -> Result<Option<u64>, D::Error> {
    Ok(Option::<Position>::deserialize(input)?.map(|number| number.0))
}

impl Mark {
    pub fn new(position: Position, time: Timestamp) -> Self {
        Self { position, time, position_ms: None }
    }
}

//! Short phrases that the dashboard, the feed, notices and the command line word alike.

use std::fmt::Display;

use crate::types::{Position, Timestamp, ValidatorId};

/// "Alder (v0)", or "v0" for a validator with no name. Names need not be unique, so the id is always shown.
pub(crate) fn name_with_id(id: &ValidatorId, name: Option<impl Display>) -> String {
    name.map_or_else(|| id.to_string(), |name| format!("{name} ({id})"))
}

/// "position 7", "positions 7 to 9".
pub(crate) fn positions(from: Position, to: Position) -> String {
    if from == to { format!("position {to}") } else { format!("positions {from} to {to}") }
}

/// "23h 05m", rounded down. It is "0h 00m" once `until` has passed.
pub(crate) fn time_left(now: Timestamp, until: Timestamp) -> String {
    let minutes = until.millis_since(now) / 60_000;
    format!("{}h {:02}m", minutes / 60, minutes % 60)
}

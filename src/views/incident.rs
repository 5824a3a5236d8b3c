//! Frozen cases, by offence and epoch.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::types::{Amount, Offence, Position, Timestamp};

/// The frozen cases of one offence in one epoch. `GET /evidence` lists them by `state`, `offence` and `epoch`.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Incident)]
pub(crate) struct IncidentView {
    pub offence: Offence,
    pub epoch: u64,
    pub from_position: Position,
    pub to_position: Position,
    /// How many cases are frozen.
    pub cases: u64,
    /// How many validators they are against.
    pub validators: u64,
    pub frozen: Amount,
    /// What their deadlines take if nothing else happens.
    pub projected: Amount,
    /// The earliest of their deadlines.
    pub deadline: Timestamp,
}

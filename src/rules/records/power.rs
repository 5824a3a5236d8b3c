//! Power: the stake that a validator has on the network itself, as a header or an observer gives it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::crypto::PublicKey;
use crate::types::{Amount, Name, Position, Timestamp, ValidatorId};

/// A validator's stake at one position of the network.
#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Stake {
    pub id: ValidatorId,
    /// The key that signs its votes.
    pub key: PublicKey,
    pub stake: Amount,
    pub name: Option<Name>,
    pub operator: Option<Name>,
}

/// A row of a validator's power history: its power from a position on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct PowerChange {
    pub validator_id: ValidatorId,
    pub position: Position,
    pub time: Timestamp,
    pub before: Amount,
    pub power: Amount,
}

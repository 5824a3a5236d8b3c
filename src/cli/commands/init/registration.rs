//! A validator's entry in a new network file.

use crate::crypto::PublicKey;
use crate::rules::records::validator::Registration;
use crate::score::MAX_SCORE;
use crate::types::{Amount, Name, ValidatorId};

/// With a full score, and with no operator or control key.
pub(super) fn registration(id: ValidatorId, key: PublicKey, stake: Amount, name: Option<Name>) -> Registration {
    Registration { id, key, stake, name, operator: None, reputation: MAX_SCORE, control_key: None }
}

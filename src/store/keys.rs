//! How the rules' values are stored in the columns that find a row.

use super::param::stored_as;
use crate::rules::records::case::CaseKey;
use crate::types::{Amount, Digest, Name, Position, Timestamp, ValidatorId};

stored_as!(Int: Timestamp, Timestamp::as_millis);
stored_as!(Text: &ValidatorId, |id| id.as_str().to_owned());
stored_as!(Text: &Name, |name| name.as_str().to_owned());
stored_as!(Blob: Digest, |digest| digest.0.to_vec());
stored_as!(Blob: Amount, |amount| amount.0.to_be_bytes().to_vec());
stored_as!(Blob: Position, |position| position.0.to_be_bytes().to_vec());

/// An offence starts with its position, so that new ones land near each other in the index.
pub(super) fn case_key(key: &CaseKey) -> Vec<u8> {
    match key {
        CaseKey::Hash(hash) => hash.0.to_vec(),
        CaseKey::Offence(position, rest) => [&position.0.to_be_bytes()[..], &rest.0].concat(),
    }
}

/// An epoch or a position with a validator, in the order of the number.
pub(super) fn numbered_key(number: u64, validator: &ValidatorId) -> Vec<u8> {
    [&number.to_be_bytes(), validator.as_str().as_bytes()].concat()
}

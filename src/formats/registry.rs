//! What a network's signatures are checked against: its formats, chain ids and validator keys.

use super::Format;
use super::common::{Fault, FaultCode, Keyring};
use crate::crypto::PublicKey;
use crate::types::{Position, ValidatorId};

/// A network's formats, chain ids and validator keys, as they stood at one moment.
#[derive(Clone, Debug)]
pub struct Registry {
    formats: Vec<Format>,
    pub(super) keyring: Keyring,
}

impl Registry {
    /// `chain_ids` and each validator's keys are schedules: in ascending order, each entry holds from its position
    /// on, and the first also covers everything before it. A validator with no key is left out.
    ///
    /// No key may belong to two validators: a CometBFT vote names its signer by its key alone.
    pub fn new(
        formats: Vec<Format>,
        chain_ids: Vec<(Position, String)>,
        validators: impl IntoIterator<Item = (ValidatorId, Vec<(Position, PublicKey)>)>,
    ) -> Self {
        let addresses = |key: &PublicKey| Format::implemented().filter_map(|(_, format)| format.address(key)).collect();
        Self { formats, keyring: Keyring::new(chain_ids, validators, addresses) }
    }

    /// A copy with these chain ids, and with more keys, each from its position on. It is cheap at any size.
    pub(crate) fn extended(
        &self,
        chain_ids: Vec<(Position, String)>,
        added: impl IntoIterator<Item = (ValidatorId, Position, PublicKey)>,
    ) -> Self {
        Self { formats: self.formats.clone(), keyring: self.keyring.extended(chain_ids, added) }
    }

    /// The formats that the network takes.
    pub fn formats(&self) -> &[Format] {
        &self.formats
    }
}

/// Refuses a format that is not among those that the network takes.
pub(super) fn check_supported(format: Format, formats: &[Format]) -> Result<(), Fault> {
    if formats.contains(&format) { Ok(()) } else { Err(unsupported(&format!("in the {format} format"), formats)) }
}

/// The fault for a document that is `what`, which is none of `formats`.
pub(super) fn unsupported(what: &str, formats: &[Format]) -> Fault {
    let words: Vec<_> = formats.iter().map(|format| format.as_str()).collect();
    let detail = format!("this is {what}, and this network takes only these formats: {}", words.join(", "));
    Fault::new(FaultCode::UnsupportedFormat, detail)
}

//! Whose keys count, and from when. Keys always come from here, never from a proof.

use std::collections::HashMap;

use super::{Fault, FaultCode, cometbft};
use crate::crypto::PublicKey;
use crate::types::{Format, Position, ValidatorId, excerpt};

/// A network's formats, chain ids and validator keys, as they stood at one moment.
#[derive(Clone, Debug)]
pub struct Registry {
    formats: Vec<Format>,
    chain_ids: Vec<(Position, String)>,
    signers: Vec<Signer>,
    by_id: HashMap<ValidatorId, usize>,
    by_address: HashMap<[u8; 20], usize>,
}

#[derive(Clone, Debug)]
pub(super) struct Signer {
    pub id: ValidatorId,
    /// Never empty.
    keys: Vec<(Position, PublicKey)>,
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
        let with_keys = validators.into_iter().filter(|(_, keys)| !keys.is_empty());
        let signers: Vec<_> = with_keys.map(|(id, keys)| Signer { id, keys }).collect();
        let mut by_id = HashMap::with_capacity(signers.len());
        let mut by_address = HashMap::with_capacity(signers.len());
        for (index, signer) in signers.iter().enumerate() {
            by_id.insert(signer.id.clone(), index);
            by_address.extend(signer.keys.iter().filter_map(|(_, key)| Some((cometbft::address(key)?, index))));
        }
        Self { formats, chain_ids, signers, by_id, by_address }
    }

    /// The formats that the network takes.
    pub fn formats(&self) -> &[Format] {
        &self.formats
    }

    /// The chain id in force at `position`.
    pub(crate) fn chain_id(&self, position: Position) -> &str {
        self.chain_ids.get(in_force(&self.chain_ids, position)).map_or("", |(_, id)| id)
    }

    /// The validator that `field` names by its id.
    pub(super) fn named(&self, field: &str, id: &str) -> Result<&Signer, Fault> {
        self.signer(self.by_id.get(id), || format!("{field} {} is not the id of a validator", excerpt(id)))
    }

    /// The validator one of whose keys, of any time, has this CometBFT address.
    pub(super) fn addressed(&self, address: &[u8; 20]) -> Result<&Signer, Fault> {
        self.signer(self.by_address.get(address), || {
            format!("validator_address {} matches the key of no validator", const_hex::encode_upper(address))
        })
    }

    fn signer(&self, index: Option<&usize>, problem: impl FnOnce() -> String) -> Result<&Signer, Fault> {
        index.map(|&index| &self.signers[index]).ok_or_else(|| {
            let detail = format!("{} of this network; check the network, or register the validator first", problem());
            Fault::new(FaultCode::UnknownValidator, detail)
        })
    }
}

impl Signer {
    pub fn key(&self, position: Position) -> &PublicKey {
        &self.keys[in_force(&self.keys, position)].1
    }
}

fn in_force<T>(schedule: &[(Position, T)], position: Position) -> usize {
    schedule.partition_point(|(from, _)| *from <= position).saturating_sub(1)
}

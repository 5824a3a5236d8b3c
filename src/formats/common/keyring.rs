//! The validators' keys and the chain ids, by position. A signature is always checked against a key from here, never
//! against one from a proof.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Fault, FaultCode};
use crate::crypto::PublicKey;
use crate::types::{Position, ValidatorId, excerpt};

/// Once so many signers are in the recent layer, they move to the base layer.
const MAX_RECENT: usize = 512;

/// Gives the addresses by which the formats name a key.
pub(crate) type Addresses = fn(&PublicKey) -> Vec<[u8; 20]>;

#[derive(Clone, Debug)]
pub(crate) struct Keyring {
    chain_ids: Vec<(Position, String)>,
    /// The recent layer and then the base layer. Adding a signer copies only the first, which overrides the second.
    layers: [Arc<Signers>; 2],
    addresses: Addresses,
}

#[derive(Clone, Debug, Default)]
struct Signers {
    by_id: HashMap<ValidatorId, Arc<Signer>>,
    by_address: HashMap<[u8; 20], Arc<Signer>>,
}

impl Signers {
    fn insert(&mut self, signer: Signer, addresses: Addresses) {
        let signer = Arc::new(signer);
        let addresses = signer.keys.iter().flat_map(|(_, key)| addresses(key));
        self.by_address.extend(addresses.map(|address| (address, signer.clone())));
        self.by_id.insert(signer.id.clone(), signer);
    }
}

/// A validator with every key that it has had.
#[derive(Clone, Debug)]
pub(crate) struct Signer {
    pub id: ValidatorId,
    /// Never empty.
    keys: Vec<(Position, PublicKey)>,
}

impl Keyring {
    /// The chain ids and each validator's keys must be in ascending order of position.
    pub fn new(
        chain_ids: Vec<(Position, String)>,
        validators: impl IntoIterator<Item = (ValidatorId, Vec<(Position, PublicKey)>)>,
        addresses: Addresses,
    ) -> Self {
        let mut signers = Signers::default();
        for (id, keys) in validators.into_iter().filter(|(_, keys)| !keys.is_empty()) {
            signers.insert(Signer { id, keys }, addresses);
        }
        Self { chain_ids, layers: [Arc::default(), signers.into()], addresses }
    }

    /// A copy with these chain ids and with more keys. It shares the base layer, so it is cheap for any number of keys.
    pub fn extended(
        &self,
        chain_ids: Vec<(Position, String)>,
        added: impl IntoIterator<Item = (ValidatorId, Position, PublicKey)>,
    ) -> Self {
        let [mut recent, mut base] = self.layers.clone();
        for (id, from, key) in added {
            let known = recent.by_id.get(&id).or_else(|| base.by_id.get(&id));
            let mut keys = known.map_or_else(|| Vec::with_capacity(1), |signer| signer.keys.clone());
            keys.insert(keys.partition_point(|(earlier, _)| *earlier < from), (from, key));
            Arc::make_mut(&mut recent).insert(Signer { id, keys }, self.addresses);
            if recent.by_id.len() >= MAX_RECENT {
                let Signers { by_id, by_address } = Arc::unwrap_or_clone(std::mem::take(&mut recent));
                let base = Arc::make_mut(&mut base);
                base.by_id.extend(by_id);
                base.by_address.extend(by_address);
            }
        }
        Self { chain_ids, layers: [recent, base], addresses: self.addresses }
    }

    /// The chain id in force at `position`.
    pub fn chain_id(&self, position: Position) -> &str {
        self.chain_ids.get(in_force(&self.chain_ids, position)).map_or("", |(_, id)| id)
    }

    /// The validator with this id. An error names `field` as where the id came from.
    pub fn by_id(&self, field: &str, id: &str) -> Result<&Signer, Fault> {
        self.find(|layer| layer.by_id.get(id), || format!("{field} {} is not the id of a validator", excerpt(id)))
    }

    /// The validator that has, or once had, the key with this address. An error names `field` as where it came from.
    pub fn by_address(&self, field: &str, address: &[u8; 20]) -> Result<&Signer, Fault> {
        self.find(
            |layer| layer.by_address.get(address),
            || format!("{field} {} matches the key of no validator", const_hex::encode_upper(address)),
        )
    }

    fn find<'k>(
        &'k self,
        in_layer: impl Fn(&'k Signers) -> Option<&'k Arc<Signer>>,
        problem: impl FnOnce() -> String,
    ) -> Result<&'k Signer, Fault> {
        self.layers.iter().find_map(|layer| in_layer(layer)).map(Arc::as_ref).ok_or_else(|| {
            let detail = format!("{} of this network; check the network, or register the validator first", problem());
            Fault::new(FaultCode::UnknownValidator, detail)
        })
    }
}

impl Signer {
    /// The key in force at `position`.
    pub fn key(&self, position: Position) -> &PublicKey {
        &self.keys[in_force(&self.keys, position)].1
    }
}

/// The index of the last entry that starts at or before `position`, or else of the first.
fn in_force<T>(schedule: &[(Position, T)], position: Position) -> usize {
    schedule.partition_point(|(from, _)| *from <= position).saturating_sub(1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::fixtures::key;

    fn address(key: &PublicKey) -> [u8; 20] {
        *key.bytes().first_chunk().unwrap()
    }

    #[test]
    fn an_extended_keyring_shares_the_old_signers_and_leaves_them_as_they_were() {
        let entry = |id: &str, from, name: &str| (id.parse().unwrap(), Position(from), key(name).public());
        let many = (0..2 * MAX_RECENT + 1).map(|index| format!("v{index}")).map(|id| entry(&id, 0, &id));
        let old = Keyring::new(Vec::new(), [], |key| vec![address(key)]).extended(Vec::new(), many);
        let new = old.extended(Vec::new(), [entry("v0", 9, "last"), entry("v0", 5, "next"), entry("new", 0, "new")]);
        assert!(Arc::ptr_eq(&old.layers[1], &new.layers[1]));

        let by_first_key = new.by_address("", &address(&key("v0").public())).unwrap();
        assert_eq!(
            [4, 5, 9].map(|at| by_first_key.key(Position(at)).clone()),
            ["v0", "next", "last"].map(|it| key(it).public())
        );
        assert_eq!(*old.by_id("", "v0").unwrap().key(Position(9)), key("v0").public());
        assert_eq!([&old, &new].map(|keyring| keyring.by_id("", "new").is_ok()), [false, true]);
    }
}

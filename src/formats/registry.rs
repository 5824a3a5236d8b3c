//! Whose keys count, and from when. Keys always come from here, never from a proof.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Fault, FaultCode, cometbft};
use crate::crypto::PublicKey;
use crate::types::{Format, Position, ValidatorId, excerpt};

/// A network's formats, chain ids and validator keys, as they stood at one moment.
#[derive(Clone, Debug)]
pub struct Registry {
    formats: Vec<Format>,
    chain_ids: Vec<(Position, String)>,
    /// The recent signers and then the rest. Adding a signer copies only the first, which overrides the second.
    layers: [Arc<Signers>; 2],
}

/// Once so many signers are recent, they join the rest.
const MAX_RECENT: usize = 512;

#[derive(Clone, Debug, Default)]
struct Signers {
    by_id: HashMap<ValidatorId, Arc<Signer>>,
    by_address: HashMap<[u8; 20], Arc<Signer>>,
}

impl Signers {
    fn insert(&mut self, signer: Signer) {
        let signer = Arc::new(signer);
        self.by_address
            .extend(signer.keys.iter().filter_map(|(_, key)| Some((cometbft::address(key)?, signer.clone()))));
        self.by_id.insert(signer.id.clone(), signer);
    }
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
        let mut signers = Signers::default();
        for (id, keys) in validators.into_iter().filter(|(_, keys)| !keys.is_empty()) {
            signers.insert(Signer { id, keys });
        }
        Self { formats, chain_ids, layers: [Arc::default(), signers.into()] }
    }

    /// With these chain ids, and with more keys, each from its position on. The cost hardly grows with the registry.
    pub(crate) fn extended(
        &self,
        chain_ids: Vec<(Position, String)>,
        added: impl IntoIterator<Item = (ValidatorId, Position, PublicKey)>,
    ) -> Self {
        let [mut recent, mut rest] = self.layers.clone();
        for (id, from, key) in added {
            let known = recent.by_id.get(&id).or_else(|| rest.by_id.get(&id));
            let mut keys = known.map_or_else(|| Vec::with_capacity(1), |signer| signer.keys.clone());
            keys.insert(keys.partition_point(|(earlier, _)| *earlier < from), (from, key));
            Arc::make_mut(&mut recent).insert(Signer { id, keys });
            if recent.by_id.len() >= MAX_RECENT {
                let Signers { by_id, by_address } = Arc::unwrap_or_clone(std::mem::take(&mut recent));
                let rest = Arc::make_mut(&mut rest);
                rest.by_id.extend(by_id);
                rest.by_address.extend(by_address);
            }
        }
        Self { formats: self.formats.clone(), chain_ids, layers: [recent, rest] }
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
        self.signer(|layer| layer.by_id.get(id), || format!("{field} {} is not the id of a validator", excerpt(id)))
    }

    /// The validator one of whose keys, of any time, has this CometBFT address.
    pub(super) fn addressed(&self, address: &[u8; 20]) -> Result<&Signer, Fault> {
        self.signer(
            |layer| layer.by_address.get(address),
            || format!("validator_address {} matches the key of no validator", const_hex::encode_upper(address)),
        )
    }

    fn signer<'r>(
        &'r self,
        find: impl Fn(&'r Signers) -> Option<&'r Arc<Signer>>,
        problem: impl FnOnce() -> String,
    ) -> Result<&'r Signer, Fault> {
        self.layers.iter().find_map(|layer| find(layer)).map(Arc::as_ref).ok_or_else(|| {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::fixtures::key;

    #[test]
    fn an_extended_registry_shares_the_old_signers_and_leaves_them_as_they_were() {
        let entry = |id: &str, from, name: &str| (id.parse().unwrap(), Position(from), key(name).public());
        let many = (0..2 * MAX_RECENT + 1).map(|index| format!("v{index}")).map(|id| entry(&id, 0, &id));
        let old = Registry::new(Vec::new(), Vec::new(), []).extended(Vec::new(), many);
        let new = old.extended(Vec::new(), [entry("v0", 9, "last"), entry("v0", 5, "next"), entry("new", 0, "new")]);
        assert!(Arc::ptr_eq(&old.layers[1], &new.layers[1]));

        let by_first_key = new.addressed(&cometbft::address(&key("v0").public()).unwrap()).unwrap();
        assert_eq!(
            [4, 5, 9].map(|at| by_first_key.key(Position(at)).clone()),
            ["v0", "next", "last"].map(|it| key(it).public())
        );
        assert_eq!(*old.named("", "v0").unwrap().key(Position(9)), key("v0").public());
        assert_eq!([&old, &new].map(|registry| registry.named("", "new").is_ok()), [false, true]);
    }
}

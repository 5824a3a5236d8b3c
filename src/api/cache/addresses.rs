//! Finding a validator by its id or by its address.

use std::collections::{HashMap, HashSet};

use tokio::sync::RwLock;

use crate::engine::Engine;
use crate::formats::cometbft;
use crate::rules::Failure;
use crate::store::Snapshot;
use crate::types::{Address, Seq, ValidatorId};

/// Validator ids by address. A look-up first loads any keys that were registered since the last one.
#[derive(Default)]
pub(crate) struct AddressCache(RwLock<Index>);

#[derive(Default)]
struct Index {
    /// The last journal entry that the index reflects.
    seq: Option<Seq>,
    /// The validator ids that are themselves valid addresses.
    ids: HashSet<ValidatorId>,
    by_address: HashMap<Address, ValidatorId>,
}

impl Index {
    async fn catch_up(&mut self, mut snapshot: Snapshot) -> Result<(), Failure> {
        for (key, id) in snapshot.keys_from(self.seq.unwrap_or(0)).await? {
            // A validator may register with another's address as its id, so an address derived from a key wins.
            if let Some(address) = Address::parse(id.as_str()) {
                self.by_address.entry(address).or_insert_with(|| id.clone());
                self.ids.insert(id.clone());
            }
            self.by_address.extend(cometbft::address(&key).map(|address| (Address(address), id)));
        }
        self.seq = Some(snapshot.head.seq);
        Ok(())
    }

    fn find(&self, given: ValidatorId, address: Address) -> ValidatorId {
        self.by_address.get(&address).filter(|_| !self.ids.contains(&given)).cloned().unwrap_or(given)
    }
}

impl AddressCache {
    /// The id of the validator whose address is `given`. An id, or an unknown address, comes back unchanged.
    pub async fn resolve(&self, engine: &Engine, given: ValidatorId) -> Result<ValidatorId, Failure> {
        let Some(address) = Address::parse(given.as_str()) else { return Ok(given) };
        let registry_seq = Some(engine.head().await?.registry_seq);
        {
            let index = self.0.read().await;
            if index.seq >= registry_seq {
                return Ok(index.find(given, address));
            }
        }
        let mut index = self.0.write().await;
        if index.seq < registry_seq {
            index.catch_up(engine.snapshot().await?).await?;
        }
        Ok(index.find(given, address))
    }
}

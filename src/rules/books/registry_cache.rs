//! A cache of the keys that evidence is verified against. An update reads only the keys that were added since.

use crate::formats::Registry;
use crate::rules::{Books, Failure};
use crate::types::Seq;

/// The registry, with the journal entry that last changed it. Cloning is cheap.
#[derive(Clone)]
pub(crate) struct RegistryCache {
    pub seq: Seq,
    pub registry: Registry,
}

impl RegistryCache {
    pub fn load(books: &mut Books) -> Result<Self, Failure> {
        let registry = Registry::new(books.network().formats.clone(), Vec::new(), []);
        Self { seq: 0, registry }.updated(books)
    }

    pub fn is_current(&self, books: &mut Books) -> bool {
        self.seq == books.head().registry_seq
    }

    /// A copy that also has the keys and chain ids added since this one was loaded.
    pub fn updated(&self, books: &mut Books) -> Result<Self, Failure> {
        let chain_ids = books.network().chain_ids.iter().map(|(from, id)| (*from, id.to_string())).collect();
        let added = books.keys_after(self.seq)?.into_iter().map(|added| (added.validator_id, added.from, added.key));
        Ok(Self { seq: books.head().registry_seq, registry: self.registry.extended(chain_ids, added) })
    }
}

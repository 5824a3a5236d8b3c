//! The rows of one keyed table that are in memory.

use std::hash::Hash;

use foldhash::{HashMap, HashSet};

use super::storage::Load;
use crate::rules::Failure;

pub(super) struct Table<K, R> {
    /// `None` says that the storage has no such row.
    rows: HashMap<K, Option<R>>,
    unwritten: HashSet<K>,
}

impl<K, R> Default for Table<K, R> {
    fn default() -> Self {
        Self { rows: HashMap::default(), unwritten: HashSet::default() }
    }
}

impl<K: Clone + Eq + Hash, R: Clone> Table<K, R> {
    /// Loads, in one go, whichever of these rows are not in memory yet.
    pub fn fetch<S>(&mut self, storage: &mut S, keys: impl IntoIterator<Item = K>) -> Result<(), Failure>
    where
        S: Load<K, R> + ?Sized,
    {
        let missing: HashSet<K> = keys.into_iter().filter(|key| !self.rows.contains_key(key)).collect();
        if !missing.is_empty() {
            let missing = Vec::from_iter(missing);
            let found = storage.load(&missing)?;
            self.rows.extend(missing.into_iter().map(|key| (key, None)));
            self.rows.extend(found.into_iter().map(|(key, row)| (key, Some(row))));
        }
        Ok(())
    }

    pub fn peek<S: Load<K, R> + ?Sized>(&mut self, storage: &mut S, key: &K) -> Result<Option<&R>, Failure> {
        if !self.rows.contains_key(key) {
            self.fetch(storage, [key.clone()])?;
        }
        Ok(self.rows[key].as_ref())
    }

    pub fn get<S: Load<K, R> + ?Sized>(&mut self, storage: &mut S, key: &K) -> Result<Option<R>, Failure> {
        Ok(self.peek(storage, key)?.cloned())
    }

    /// The row for changing in place. It is written at the next flush.
    pub fn change<S: Load<K, R> + ?Sized>(&mut self, storage: &mut S, key: &K) -> Result<Option<&mut R>, Failure> {
        if self.peek(storage, key)?.is_some() && !self.unwritten.contains(key) {
            self.unwritten.insert(key.clone());
        }
        Ok(self.rows.get_mut(key).and_then(Option::as_mut))
    }

    /// Like [`Self::change`], but a missing row is made.
    pub fn change_or<S>(&mut self, storage: &mut S, key: &K, new: impl FnOnce() -> R) -> Result<&mut R, Failure>
    where
        S: Load<K, R> + ?Sized,
    {
        self.peek(storage, key)?;
        self.unwritten.insert(key.clone());
        Ok(self.rows.entry(key.clone()).or_default().get_or_insert_with(new))
    }

    /// Caches a row that a search has just read from the storage.
    pub fn remember(&mut self, key: K, row: R) {
        self.rows.entry(key).or_insert(Some(row));
    }

    pub fn put(&mut self, key: K, row: R) {
        self.unwritten.insert(key.clone());
        self.rows.insert(key, Some(row));
    }

    /// Hands over the rows that have changed. They stay in memory unless the table has grown past `keep` rows.
    pub fn take_unwritten(&mut self, keep: usize) -> Vec<(K, R)> {
        let evict = self.rows.len() > keep;
        let rows = &mut self.rows;
        let changed = self.unwritten.drain().filter_map(|key| {
            let row = if evict { rows.remove(&key)? } else { rows.get(&key)?.clone() };
            Some((key, row?))
        });
        let changed = changed.collect();
        if evict {
            self.rows.clear();
        }
        changed
    }
}

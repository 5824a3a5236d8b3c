//! The rows of one keyed table that are in memory.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use crate::rules::Failure;
use crate::rules::shelf::Load;

pub(super) struct Table<K, R> {
    /// `None` says that the shelf has no such row.
    rows: HashMap<K, Option<R>>,
    unwritten: HashSet<K>,
}

impl<K, R> Default for Table<K, R> {
    fn default() -> Self {
        Self { rows: HashMap::new(), unwritten: HashSet::new() }
    }
}

impl<K: Clone + Eq + Hash, R: Clone> Table<K, R> {
    /// Loads, in one go, whichever of these rows are not in memory yet.
    pub fn fetch<S>(&mut self, shelf: &mut S, keys: impl IntoIterator<Item = K>) -> Result<(), Failure>
    where
        S: Load<K, R> + ?Sized,
    {
        let missing: HashSet<K> = keys.into_iter().filter(|key| !self.rows.contains_key(key)).collect();
        if !missing.is_empty() {
            let missing = Vec::from_iter(missing);
            let found = shelf.load(&missing)?;
            self.rows.extend(missing.into_iter().map(|key| (key, None)));
            self.rows.extend(found.into_iter().map(|(key, row)| (key, Some(row))));
        }
        Ok(())
    }

    pub fn get<S: Load<K, R> + ?Sized>(&mut self, shelf: &mut S, key: &K) -> Result<Option<R>, Failure> {
        if let Some(row) = self.rows.get(key) {
            return Ok(row.clone());
        }
        self.fetch(shelf, [key.clone()])?;
        Ok(self.rows[key].clone())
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

//! The notes that move with a journal: the log's key, and how far each webhook and peer has got.

use std::collections::BTreeMap;

use super::param::params;
use super::{NETWORK_NOTE, Session, Snapshot};
use crate::rules::Failure;

/// The network follows from the journal, and the writer's probe means nothing.
fn is_portable(name: &str) -> bool {
    ![NETWORK_NOTE, "probe"].contains(&name)
}

impl Snapshot {
    pub async fn portable_notes(&mut self) -> Result<BTreeMap<String, String>, Failure> {
        let mut notes = BTreeMap::new();
        for row in self.tx.query("SELECT name, data FROM notes", params![]).await? {
            if is_portable(row.text(0)?) {
                notes.insert(row.text(0)?.to_owned(), row.text(1)?.to_owned());
            }
        }
        Ok(notes)
    }
}

impl Session {
    /// Passes over any note that is not portable, so that no file can overrule what the rules worked out.
    pub fn restore_notes(&mut self, notes: BTreeMap<String, String>) -> Result<(), Failure> {
        notes.into_iter().filter(|(name, _)| is_portable(name)).try_for_each(|(name, data)| self.set_note(&name, data))
    }
}

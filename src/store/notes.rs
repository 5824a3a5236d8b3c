//! The notes that move with a journal: the log's key, and how far each webhook and peer has got.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::param::params;
use super::tree::Frontier;
use super::{NETWORK_NOTE, Session, Snapshot, Store};
use crate::rules::Failure;
use crate::types::Seq;

/// The note with the journal's signed checkpoint.
pub(crate) const CHECKPOINT_NOTE: &str = "log_checkpoint";

/// Signs the tree of a journal of this size.
pub(super) type Signer = Arc<dyn Fn(Seq, &Frontier) -> String + Send + Sync>;

impl Store {
    /// From the next session on, a commit that adds entries also stores their checkpoint, as `sign` writes it.
    pub fn sign_commits(&self, sign: impl Fn(Seq, &Frontier) -> String + Send + Sync + 'static) {
        self.0.signer.get_or_init(|| Arc::new(sign));
    }
}

/// The network follows from the journal, the writer's probe means nothing, and the other two are about this database.
fn is_portable(name: &str) -> bool {
    ![NETWORK_NOTE, "probe", "network_file", "votes_upgraded_at"].contains(&name)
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

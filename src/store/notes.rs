//! Notes: single values kept by name, such as the journal key and how far each webhook and peer has got.

use super::param::params;
use super::sql::Tx;
use crate::rules::Failure;

/// The journal's signed checkpoint.
pub(crate) const CHECKPOINT_NOTE: &str = "log_checkpoint";

/// The hash of the last network file that matched the stored genesis.
pub(crate) const MATCHING_FILE_NOTE: &str = "network_file";

/// Filler that the writer stores after a failure, to find out whether the disk has room again.
pub(crate) const PROBE_NOTE: &str = "probe";

/// The network's settings.
pub(super) const NETWORK_NOTE: &str = "network";

/// When the votes of format version 1, which have no time of arrival, count as having arrived.
pub(super) const VOTES_UPGRADE_NOTE: &str = "votes_upgraded_at";

/// Whether a note belongs in an export. The settings follow from the journal, and the others describe only this database.
pub(super) fn is_portable(name: &str) -> bool {
    ![NETWORK_NOTE, PROBE_NOTE, MATCHING_FILE_NOTE, VOTES_UPGRADE_NOTE].contains(&name)
}

impl Tx {
    pub(super) async fn note(&mut self, name: &str) -> Result<Option<String>, Failure> {
        let rows = self.query("SELECT data FROM notes WHERE name = ?", params![name]).await?;
        rows.first().map(|row| Ok(row.text(0)?.to_owned())).transpose()
    }

    pub(super) async fn set_note(&mut self, name: &str, data: String) -> Result<(), Failure> {
        let on_conflict = "ON CONFLICT (name) DO UPDATE SET data = excluded.data";
        self.insert("notes (name, data)", on_conflict, [Ok(params![name, data])].into_iter()).await
    }
}

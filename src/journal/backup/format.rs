//! The lines around the entries of an export: its [`Header`] and its [`Trailer`].

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::journal::checkpoint::{Checkpoint, VerifierKey};
use crate::journal::key::{PUBLIC_NOTE, SECRET_NOTE};
use crate::store::CHECKPOINT_NOTE;
use crate::types::{Digest, InvalidValue, Timestamp};

pub(super) const FORMAT: &str = "slashgate-journal";
pub(super) const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    pub format: String,
    pub version: u32,
}

/// The last line, with the state that is not in the entries. A file without it has been truncated.
#[derive(Serialize, Deserialize)]
pub(super) struct Trailer {
    pub checkpoint: Checkpoint,
    /// The books' time, which may be later than the last entry's.
    pub time: Timestamp,
    pub notes: BTreeMap<String, String>,
    /// A hash of the fields above, which the tree does not cover.
    checksum: Digest,
}

/// What was exported or imported.
pub(crate) struct Summary {
    pub checkpoint: Checkpoint,
    pub time: Timestamp,
    /// Whether the file holds the secret journal key.
    pub has_secret_key: bool,
    /// Whether a portal on this journal must be given its key as a file.
    pub needs_key_file: bool,
    /// The key that has signed the checkpoint, if one has.
    pub signer: Option<VerifierKey>,
}

impl Trailer {
    pub fn new(checkpoint: Checkpoint, time: Timestamp, notes: BTreeMap<String, String>) -> Self {
        let checksum = Digest::of(json!([checkpoint.size, checkpoint.root, time, notes]).to_string());
        Self { checkpoint, time, notes, checksum }
    }

    pub fn is_intact(&self) -> bool {
        self.checksum == Self::new(self.checkpoint, self.time, self.notes.clone()).checksum
    }

    pub fn summary(&self, signer: Option<VerifierKey>) -> Summary {
        let has_secret_key = self.notes.contains_key(SECRET_NOTE);
        let needs_key_file = self.notes.contains_key(PUBLIC_NOTE) && !has_secret_key;
        Summary { checkpoint: self.checkpoint, time: self.time, has_secret_key, needs_key_file, signer }
    }
}

/// The key that signed the checkpoint in `notes`, or None if they hold none. It is an error if the signature is
/// invalid, or is for another checkpoint than `checkpoint`.
pub(super) fn signer_of(
    checkpoint: Checkpoint,
    notes: &BTreeMap<String, String>,
) -> Result<Option<VerifierKey>, InvalidValue> {
    let Some(note) = notes.get(CHECKPOINT_NOTE) else { return Ok(None) };
    let key =
        notes.get(PUBLIC_NOTE).ok_or_else(|| InvalidValue("the checkpoint is signed, but its key is missing".into()));
    let key: VerifierKey = key?.parse()?;
    if key.verify_note(note)? != checkpoint {
        return Err(InvalidValue(
            "the entries are not those of the signed checkpoint, so one of them has changed".into(),
        ));
    }
    Ok(Some(key))
}

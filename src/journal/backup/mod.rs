//! The journal as a file of JSON Lines: an [`Opening`], each entry's leaf, and a [`Closing`].

mod export;
mod import;
mod lines;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::json;

pub(crate) use self::export::export;
pub(crate) use self::import::{KeyChoice, import};
use super::key::{PUBLIC_NOTE, SECRET_NOTE};
use super::{Checkpoint, VerifierKey};
use crate::store::CHECKPOINT_NOTE;
use crate::types::{Digest, InvalidValue, Timestamp};

const FORMAT: &str = "slashgate-journal";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Opening {
    format: String,
    version: u32,
}

/// All that the entries do not say. A file without it has been cut short.
#[derive(Serialize, Deserialize)]
struct Closing {
    checkpoint: Checkpoint,
    /// The books' time, which may be later than the last entry's.
    time: Timestamp,
    notes: BTreeMap<String, String>,
    /// Over the fields above, which the tree does not cover.
    checksum: Digest,
}

/// What was exported or imported.
pub(crate) struct Summary {
    pub checkpoint: Checkpoint,
    pub time: Timestamp,
    /// Whether the log's secret key came along.
    pub has_secret_key: bool,
    /// Whether a portal on this journal must be given its key as a file.
    pub needs_key_file: bool,
    /// The key that has signed the checkpoint, if one has.
    pub signer: Option<VerifierKey>,
}

impl Closing {
    fn new(checkpoint: Checkpoint, time: Timestamp, notes: BTreeMap<String, String>) -> Self {
        let checksum = Digest::of(json!([checkpoint.size, checkpoint.root, time, notes]).to_string());
        Self { checkpoint, time, notes, checksum }
    }

    fn is_intact(&self) -> bool {
        self.checksum == Self::new(self.checkpoint, self.time, self.notes.clone()).checksum
    }

    fn summary(&self, signer: Option<VerifierKey>) -> Summary {
        let has_secret_key = self.notes.contains_key(SECRET_NOTE);
        let needs_key_file = self.notes.contains_key(PUBLIC_NOTE) && !has_secret_key;
        Summary { checkpoint: self.checkpoint, time: self.time, has_secret_key, needs_key_file, signer }
    }
}

/// The log's key, if the notes hold a signed checkpoint. It is an error if that is not this `checkpoint`, by that key.
fn signer_of(checkpoint: Checkpoint, notes: &BTreeMap<String, String>) -> Result<Option<VerifierKey>, InvalidValue> {
    let Some(note) = notes.get(CHECKPOINT_NOTE) else { return Ok(None) };
    let key =
        notes.get(PUBLIC_NOTE).ok_or_else(|| InvalidValue("the checkpoint is signed, but its key is missing".into()));
    let key: VerifierKey = key?.parse()?;
    if key.open(note)? != checkpoint {
        return Err(InvalidValue(
            "the entries are not those of the signed checkpoint, so one of them has changed".into(),
        ));
    }
    Ok(Some(key))
}

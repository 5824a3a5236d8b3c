//! The proofs in a user's files, for `submit` and `verify`.

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use serde::Serialize;

use super::files;
use super::output::note;
use crate::formats::{Fault, Format, Item, Proof, all_evidence_items};
use crate::rules::Code;

/// A file that is split into its proofs.
pub(crate) struct ProofFile {
    name: String,
    text: String,
    items: Vec<Item>,
}

impl ProofFile {
    pub fn new(path: &Path, text: String) -> anyhow::Result<Self> {
        let name = files::name(path);
        let items =
            if text.trim().is_empty() { Vec::new() } else { all_evidence_items(&text).context(name.clone())? };
        Ok(Self { name, text, items })
    }

    /// Reads every file before anything is done with one, so that a mistyped name leaves nothing half done.
    pub fn read_all(paths: &[PathBuf]) -> anyhow::Result<Vec<Self>> {
        paths.iter().map(|path| Self::new(path, files::read_text(path)?)).collect()
    }
}

/// One proof, not yet parsed. It prints and serialises as its location: the file, and its index there.
#[derive(Clone, Copy)]
pub(crate) struct RawProof<'a> {
    source: &'a ProofFile,
    item: &'a Item,
}

/// The proofs of all the files. A file with none is skipped, since most blocks have none. Fails if no file has any.
pub(crate) fn entries(sources: &[ProofFile]) -> anyhow::Result<Vec<RawProof<'_>>> {
    let empty: Vec<_> = sources.iter().filter(|source| source.items.is_empty()).map(|it| it.name.as_str()).collect();
    if empty.len() == sources.len() {
        bail!(
            Code::NoEvidence.because(format!("found none in {}; give a proof, or a block with one", empty.join(", ")))
        );
    }
    empty.iter().for_each(|name| note!("{name} holds no evidence"));
    Ok(sources.iter().flat_map(|source| source.items.iter().map(move |item| RawProof { source, item })).collect())
}

impl<'a> RawProof<'a> {
    pub fn text(self) -> &'a str {
        self.item.text(&self.source.text)
    }

    pub fn parse(self, formats: &[Format]) -> Result<Proof, Fault> {
        self.item.proof(&self.source.text, formats)
    }
}

impl fmt::Display for RawProof<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.source.items.len() {
            1 => f.write_str(&self.source.name),
            _ => write!(f, "{}, proof {}", self.source.name, self.item.index + 1),
        }
    }
}

impl Serialize for RawProof<'_> {
    fn serialize<S: serde::Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
        serde_json::json!({"file": self.source.name, "index": self.item.index}).serialize(output)
    }
}

//! The proofs in a user's files, for `submit` and `verify`.

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use serde::Serialize;

use super::files;
use super::output::note;
use crate::formats::{Fault, Item, Proof, all_evidence_items};
use crate::rules::Code;
use crate::types::Format;

/// A file that is split into its proofs.
pub(crate) struct Source {
    name: String,
    text: String,
    items: Vec<Item>,
}

impl Source {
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

/// One proof, not yet parsed. It prints and serialises as the place where it stands.
#[derive(Clone, Copy)]
pub(crate) struct Entry<'a> {
    source: &'a Source,
    item: &'a Item,
}

/// Among several files, one with no evidence is passed over: most blocks have none.
pub(crate) fn entries(sources: &[Source]) -> anyhow::Result<Vec<Entry<'_>>> {
    let empty: Vec<_> = sources.iter().filter(|source| source.items.is_empty()).map(|it| it.name.as_str()).collect();
    if empty.len() == sources.len() {
        bail!(
            Code::NoEvidence.because(format!("found none in {}; give a proof, or a block with one", empty.join(", ")))
        );
    }
    empty.iter().for_each(|name| note!("{name} holds no evidence"));
    Ok(sources.iter().flat_map(|source| source.items.iter().map(move |item| Entry { source, item })).collect())
}

impl<'a> Entry<'a> {
    pub fn text(self) -> &'a str {
        self.item.text(&self.source.text)
    }

    pub fn parse(self, formats: &[Format]) -> Result<Proof, Fault> {
        self.item.proof(&self.source.text, formats)
    }
}

impl fmt::Display for Entry<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.source.items.len() {
            1 => f.write_str(&self.source.name),
            _ => write!(f, "{}, proof {}", self.source.name, self.item.index + 1),
        }
    }
}

impl Serialize for Entry<'_> {
    fn serialize<S: serde::Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
        serde_json::json!({"file": self.source.name, "index": self.item.index}).serialize(output)
    }
}

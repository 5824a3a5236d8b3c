//! A genesis that a node gives in parts, as the answers to `/genesis_chunked`.

use std::collections::BTreeMap;

use anyhow::{Context, bail};

use super::document::ChainDocument;
use crate::crypto::from_base64;

#[derive(Default)]
pub(super) struct Chunks {
    total: u64,
    parts: BTreeMap<u64, Vec<u8>>,
}

impl Chunks {
    pub fn add(&mut self, number: u64, document: &ChainDocument) -> anyhow::Result<()> {
        let text = document.data.as_ref().and_then(|data| serde_json::from_str::<String>(data.get()).ok());
        let bytes = text.and_then(|text| from_base64(&text)).context("data: expected a chunk's bytes in base64")?;
        let total = document.total.context("total: expected the number of chunks")?.0;
        let is_other = self.parts.get(&number).is_some_and(|known| *known != bytes);
        if number >= total || is_other || (self.total != 0 && self.total != total) {
            bail!("chunk {number} of {total} does not fit with the others; fetch them all from one node");
        }
        self.total = total;
        self.parts.insert(number, bytes);
        Ok(())
    }

    /// The bytes of the whole genesis, if any chunk was given.
    pub fn join(self) -> anyhow::Result<Option<Vec<u8>>> {
        if let Some(missing) = (0..self.total).find(|number| !self.parts.contains_key(number)) {
            let last = self.total - 1;
            bail!(
                "chunk {missing} of the genesis is missing; fetch /genesis_chunked?chunk=N for each N from 0 to {last}"
            );
        }
        Ok((self.total > 0).then(|| self.parts.into_values().flatten().collect()))
    }
}

//! The network file as the engine gets it. A large one takes seconds to parse, so a restart only compares its hash.

use std::path::{Path, PathBuf};

use crate::rules::Failure;
use crate::rules::records::genesis::Genesis;
use crate::types::Digest;

/// A file up to this size is parsed at once, so that a mistake in it is reported before anything is opened.
const SMALL_BYTES: usize = 1 << 20;

pub(crate) struct NetworkFile {
    pub(super) hash: Digest,
    content: Content,
}

enum Content {
    Parsed(Box<Genesis>),
    Unparsed(PathBuf, Vec<u8>),
}

fn fault(path: &Path, why: impl std::fmt::Display) -> Failure {
    Failure::new(format!("the network file {}: {why}", path.display()))
}

impl NetworkFile {
    pub fn read(path: &Path) -> Result<Self, Failure> {
        let bytes =
            std::fs::read(path).map_err(|error| fault(path, format!("{error}; `slashgate init` writes one")))?;
        let is_small = bytes.len() <= SMALL_BYTES;
        let file = Self { hash: Digest::of(&bytes), content: Content::Unparsed(path.into(), bytes) };
        Ok(if is_small { Self { hash: file.hash, content: Content::Parsed(file.parse()?.into()) } } else { file })
    }

    #[cfg(test)]
    pub fn of(genesis: Genesis) -> Self {
        Self { hash: Digest::of(serde_json::json!(genesis).to_string()), content: Content::Parsed(genesis.into()) }
    }

    pub fn parse(self) -> Result<Genesis, Failure> {
        match self.content {
            Content::Parsed(genesis) => Ok(*genesis),
            Content::Unparsed(path, bytes) => Genesis::from_toml(&bytes).map_err(|why| fault(&path, why)),
        }
    }
}

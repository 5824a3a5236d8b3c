//! What the files of `init --from` say of a CometBFT chain, taken together.

use std::collections::HashMap;
use std::path::PathBuf;

use anyhow::{Context, anyhow, bail};

use super::enrolment;
use super::node::{Document, Listed};
use super::pages::{self, Page};
use crate::cli::files;
use crate::cli::output::note;
use crate::rules::calendar::Mark;
use crate::rules::validator::Enrolment;
use crate::types::{Amount, Position, excerpt, printable};

#[derive(Default)]
pub(super) struct Chain {
    pub id: Option<String>,
    /// The latest block whose time is known.
    pub dated: Option<Mark>,
    founders: Vec<Listed>,
    pages: Vec<Page>,
}

impl Chain {
    pub fn read(paths: &[PathBuf]) -> anyhow::Result<Self> {
        let mut chain = Self::default();
        for path in paths {
            let (name, text) = (files::name(path), files::read_text(path)?);
            // One curl command can fetch every page into one file.
            for document in serde_json::Deserializer::from_str(&text).into_iter::<Document>() {
                let document = document.map_err(|error| anyhow!(printable(&error.to_string())));
                document.and_then(|it| chain.add(&name, it.flattened())).with_context(|| name.clone())?;
            }
        }
        pages::check(&chain.pages)?;
        Ok(chain)
    }

    fn add(&mut self, file: &str, mut document: Document) -> anyhow::Result<()> {
        if let Some(error) = &document.error {
            let said = error["data"].as_str().map_or_else(|| error.to_string(), Into::into);
            bail!("this is a node's error answer ({}); ask the node again, or leave it out", excerpt(&said));
        }
        match (&self.id, document.chain_id.take()) {
            (Some(ours), Some(its)) if *ours != its => {
                bail!(
                    "it is of chain {}, and an earlier file of {}; give one chain's files",
                    excerpt(&its),
                    excerpt(ours)
                )
            }
            (_, its) => self.id = self.id.take().or(its),
        }
        // A node reads an initial height of 0, or none, as 1.
        let first = document.initial_height.unwrap_or_default().max(Position(1));
        let dated = document.genesis_time.map(|time| (first, time)).or(document.height.zip(document.time));
        let marks = dated.map(|(position, time)| Mark::new(position, time)).into_iter().chain(self.dated);
        self.dated = marks.max_by_key(|mark| mark.position);
        if document.genesis_time.is_some() {
            self.founders = document.into_validators();
        } else if let Some(validators) = document.validators {
            let (height, total) = (document.block_height, document.total.map(|total| total.0));
            self.pages.push(Page { file: file.into(), height, total, validators });
        } else if dated.is_none() {
            bail!("expected a CometBFT genesis.json, or a node's answer to /genesis, /validators, /block or /commit");
        }
        Ok(())
    }

    /// The height of the pages.
    pub fn listed_at(&self) -> Option<Position> {
        self.pages.first()?.height
    }

    /// Those of the pages, or else of the genesis, each under its address. Only a genesis has their names.
    pub fn validators(&self, stake: Option<Amount>, skip_unsupported: bool) -> anyhow::Result<Vec<Enrolment>> {
        let names: HashMap<_, _> = self.founders.iter().filter_map(|it| Some((it.key().ok()?.1, it.name()?))).collect();
        let enrol = |listed: &Listed| {
            let (key, address) = listed.key()?;
            let stake = listed.power.or(stake).context("it has no voting power; give one with --stake")?;
            let name = listed.name().or_else(|| names.get(&address).cloned());
            anyhow::Ok(enrolment(const_hex::encode_upper(address).parse()?, key, stake, name))
        };
        let list = if self.pages.is_empty() { self.founders.iter().collect() } else { pages::validators(&self.pages) };
        let mut validators = Vec::new();
        for listed in list {
            match listed.unsupported_type().map(excerpt) {
                None => validators.push(enrol(listed).with_context(|| format!("validator {}", listed.label()))?),
                Some(kind) if skip_unsupported => {
                    note!("leaving out validator {}, whose key is a {kind}", listed.label())
                }
                Some(kind) => bail!(
                    "validator {} has a key of type {kind}, and only Ed25519 votes can be checked; \
                     --skip-unsupported leaves such validators out",
                    listed.label()
                ),
            }
        }
        Ok(validators)
    }
}

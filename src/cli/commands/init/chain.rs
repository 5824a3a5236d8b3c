//! What the files of `init --from` say of a CometBFT chain, taken together.

use std::collections::HashMap;
use std::path::PathBuf;

use anyhow::{Context, anyhow, bail};

use super::calendar::BlockTimes;
use super::chunks::Chunks;
use super::document::ChainDocument;
use super::listed::ListedValidator;
use super::pages::{self, ValidatorPage};
use super::registration::registration;
use crate::cli::local::files;
use crate::cli::local::output::{count, note};
use crate::formats::{decode_text, json_document};
use crate::rules::records::validator::Registration;
use crate::types::{Amount, Position, excerpt, printable};

#[derive(Default)]
pub(super) struct ChainFiles {
    pub id: Option<String>,
    pub times: BlockTimes,
    /// The lowest height of an offence that a block has evidence of.
    first_offence: Option<Position>,
    genesis_validators: Vec<ListedValidator>,
    /// Of the consensus set, with voting powers.
    pages: Vec<ValidatorPage>,
    /// Of the staking module's list, with tokens and names.
    staking_pages: Vec<ValidatorPage>,
    chunks: Chunks,
}

impl ChainFiles {
    pub fn read(paths: &[PathBuf]) -> anyhow::Result<Self> {
        let mut chain = Self::default();
        for path in paths {
            chain.add_text(&files::name(path), &files::read_text(path)?)?;
        }
        if let Some(bytes) = std::mem::take(&mut chain.chunks).join()? {
            let name = "the genesis in the chunks";
            chain.add_text(name, &decode_text(&bytes).context(name)?)?;
        }
        pages::check(&chain.pages)?;
        if chain.pages.is_empty() {
            pages::check_staking(&chain.staking_pages)?;
        }
        Ok(chain)
    }

    /// One curl command can fetch every page into one file, so a text may hold several documents.
    fn add_text(&mut self, name: &str, text: &str) -> anyhow::Result<()> {
        let text = json_document(text).with_context(|| name.to_owned())?;
        for document in serde_json::Deserializer::from_str(text).into_iter::<ChainDocument>() {
            let added = document.map_err(anyhow::Error::from).and_then(|it| self.add(name, it.flattened()));
            added.map_err(|error| anyhow!(printable(&format!("{error:#}")))).with_context(|| name.to_owned())?;
        }
        Ok(())
    }

    fn add(&mut self, file: &str, mut document: ChainDocument) -> anyhow::Result<()> {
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
        if let Some(number) = document.chunk {
            return self.chunks.add(number.0, &document);
        }
        if let Some(time) = document.genesis_time {
            // A node reads an initial height of 0, or none, as 1.
            self.times.add_genesis(document.initial_height.unwrap_or_default().max(Position(1)), time);
            self.genesis_validators = document.into_validators().context("app_state")?;
            return Ok(());
        }
        let dated = document.height.zip(document.time);
        if let Some((height, time)) = dated {
            self.times.add_block(height, time);
            self.add_offences(&document);
        }
        match document.validators {
            Some(validators) => {
                let is_staking = validators.iter().any(ListedValidator::is_from_staking);
                let page = ValidatorPage {
                    file: file.into(),
                    height: document.block_height,
                    // The REST gateway gives a total of 0 when it was not asked to count.
                    total: document.total.map(|total| total.0).filter(|total| *total > 0),
                    has_next: document.next_key.is_some_and(|key| !key.is_empty()),
                    validators,
                };
                if is_staking { self.staking_pages.push(page) } else { self.pages.push(page) }
            }
            None if dated.is_none() => bail!(
                "expected a CometBFT genesis.json, the staking module's list of validators, or a node's answer to \
                 /genesis, /genesis_chunked, /validators, /block or /commit"
            ),
            None => {}
        }
        Ok(())
    }

    /// A block's evidence is of earlier heights, and carries their times.
    fn add_offences(&mut self, block: &ChainDocument) {
        for evidence in block.evidence() {
            let height = Position(evidence.votes()[0].ballot().height);
            self.first_offence = Some(self.first_offence.map_or(height, |first| first.min(height)));
            if let Some(time) = evidence.block_time() {
                self.times.add_block(height, time.to_timestamp());
            }
        }
    }

    /// The height of the pages.
    pub fn listed_at(&self) -> Option<Position> {
        self.pages.first()?.height
    }

    /// The height from which the files allow offences to be enforced.
    pub fn first_position(&self) -> Option<Position> {
        [self.times.latest(), self.listed_at(), self.first_offence].into_iter().flatten().min()
    }

    /// The unit of the stakes.
    pub fn unit(&self) -> Option<String> {
        self.list().first().map(|listed| listed.unit())
    }

    /// The consensus set, or else the staking module's list, or else the genesis's.
    fn list(&self) -> Vec<&ListedValidator> {
        match [&self.pages, &self.staking_pages].into_iter().find(|pages| !pages.is_empty()) {
            Some(pages) => pages::validators(pages),
            None => self.genesis_validators.iter().collect(),
        }
    }

    /// The validators in the set, each under its address and with a name from whichever file has one.
    pub fn validators(&self, stake: Option<Amount>, skip_unsupported: bool) -> anyhow::Result<Vec<Registration>> {
        let named = self.genesis_validators.iter().chain(pages::validators(&self.staking_pages));
        let names: HashMap<_, _> = named.filter_map(|it| Some((it.key().ok()?.1, it.name()?))).collect();
        let register = |listed: &ListedValidator| {
            let (key, address) = listed.key()?;
            let stake = listed.stake().or(stake).context("it has no voting power; give one with --stake")?;
            let name = listed.name().or_else(|| names.get(&address).cloned());
            anyhow::Ok(registration(const_hex::encode_upper(address).parse()?, key, stake, name))
        };
        let (in_set, outside): (Vec<_>, Vec<_>) = self.list().into_iter().partition(|listed| listed.is_in_set());
        if !outside.is_empty() {
            note!("leaving out {} whose status is not bonded", count(outside.len(), "validator"));
        }
        let mut validators = Vec::new();
        for listed in in_set {
            match listed.unsupported_type().map(excerpt) {
                None => validators.push(register(listed).with_context(|| format!("validator {}", listed.label()))?),
                Some(kind) if skip_unsupported => {
                    note!("leaving out validator {}, whose key is a {kind}", listed.label())
                }
                Some(kind) => bail!(
                    "validator {} has a key of type {kind}, and --from takes only Ed25519 keys; --skip-unsupported \
                     leaves such validators out, and --node also takes secp256k1 keys",
                    listed.label()
                ),
            }
        }
        Ok(validators)
    }
}

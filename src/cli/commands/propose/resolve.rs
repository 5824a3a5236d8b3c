//! Resolving the arguments that refer to something else: names, short hashes, an incident, a file.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, bail};
use serde::{Deserialize, Serialize};

use super::fields::*;
use crate::cli::client::lookup::{HashOrPrefix, Lookup};
use crate::cli::local::files;
use crate::types::{Name, printable};

/// Arguments that serialise as the fields of an action's body, once they are resolved.
pub(super) trait Resolve: Serialize {
    async fn resolve(&mut self, _lookup: Lookup<'_>) -> anyhow::Result<()> {
        Ok(())
    }
}

impl Resolve for Pause {}
impl Resolve for SetPolicy {}
impl Resolve for SetGovernance {}
impl Resolve for SetObservers {}
impl Resolve for SetChainId {}
impl Resolve for DropMarks {}
impl Resolve for TrustHeader {}
impl Resolve for Register {}
impl Resolve for Mark {}

async fn resolve_validator(given: &mut Name, lookup: Lookup<'_>) -> anyhow::Result<()> {
    *given = lookup.validator(given).await?.as_str().parse()?;
    Ok(())
}

macro_rules! about_a_validator {
    ($($fields:ty),+) => {$(
        impl Resolve for $fields {
            async fn resolve(&mut self, lookup: Lookup<'_>) -> anyhow::Result<()> {
                resolve_validator(&mut self.validator_id, lookup).await
            }
        }
    )+};
}

about_a_validator!(SetControlKey, Deposit, Report, ValidatorOnly);

impl Resolve for RotateKey {
    async fn resolve(&mut self, lookup: Lookup<'_>) -> anyhow::Result<()> {
        self.new.resolve(lookup).await
    }
}

impl Resolve for Void {
    async fn resolve(&mut self, lookup: Lookup<'_>) -> anyhow::Result<()> {
        for hash in &mut self.evidence {
            *hash = HashOrPrefix::Full(lookup.case(hash).await?);
        }
        let selected = self.selection.cases(lookup).await?.unwrap_or_default();
        self.evidence.extend(selected.iter().map(|case| HashOrPrefix::Full(case.hash)));
        Ok(())
    }
}

impl Resolve for Reduce {
    async fn resolve(&mut self, lookup: Lookup<'_>) -> anyhow::Result<()> {
        self.cases.resolve(lookup).await
    }
}

impl Resolve for Pardon {
    async fn resolve(&mut self, lookup: Lookup<'_>) -> anyhow::Result<()> {
        for given in self.validators.iter_mut().flatten() {
            resolve_validator(given, lookup).await?;
        }
        let Some(cases) = self.selection.cases(lookup).await? else { return Ok(()) };
        let first = cases.iter().map(|case| case.from_position.unwrap_or(case.position)).min();
        self.from_position = self.from_position.or(first);
        self.to_position = self.to_position.or(cases.iter().map(|case| case.position).max());
        if !self.all {
            let ids: BTreeSet<_> = cases.iter().map(|case| case.validator_id.as_str()).collect();
            self.validators = Some(ids.into_iter().map(str::parse).collect::<Result<_, _>>()?);
        }
        Ok(())
    }
}

impl Resolve for Revoke {
    async fn resolve(&mut self, lookup: Lookup<'_>) -> anyhow::Result<()> {
        self.action = HashOrPrefix::Full(lookup.action(&self.action).await?);
        Ok(())
    }
}

impl Resolve for Reply {
    async fn resolve(&mut self, lookup: Lookup<'_>) -> anyhow::Result<()> {
        self.evidence = HashOrPrefix::Full(lookup.case(&self.evidence).await?);
        Ok(())
    }
}

impl Resolve for Payout {
    async fn resolve(&mut self, lookup: Lookup<'_>) -> anyhow::Result<()> {
        self.reporter = lookup.reporter(&self.reporter).await?;
        Ok(())
    }
}

impl Resolve for SetStakes {
    async fn resolve(&mut self, _lookup: Lookup<'_>) -> anyhow::Result<()> {
        self.validators = read_stakes(&self.file)?;
        Ok(())
    }
}

/// A JSON list, bare or as the `validators` of an object.
fn read_stakes(path: &Path) -> anyhow::Result<Vec<Stake>> {
    #[derive(Deserialize)]
    struct Wrapped {
        validators: Vec<Stake>,
    }
    let text = files::read_text(path)?;
    let mut json = serde_json::Deserializer::from_str(&text);
    let stakes = if text.trim_start().starts_with('{') {
        serde_path_to_error::deserialize(&mut json).map(|wrapped: Wrapped| wrapped.validators)
    } else {
        serde_path_to_error::deserialize(&mut json)
    };
    let shape = || format!(r#"{} must be JSON like [{{"id": …, "key": …, "stake": "100"}}]"#, files::name(path));
    let stakes = stakes.map_err(|error| anyhow::Error::msg(printable(&error.to_string()))).with_context(shape)?;
    if json.end().is_err() {
        bail!("{} has more text after its list; put all validators in one list", files::name(path));
    }
    Ok(stakes)
}

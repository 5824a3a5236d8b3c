//! What a portal calls people and amounts. It is only the portal's word, so a name always stands beside its id or key.

use std::collections::BTreeMap;

use super::portal::Remote;
use crate::crypto::PublicKey;
use crate::display::Labels;
use crate::types::{Amount, Name, ValidatorId};
use crate::views::ValidatorView;
use crate::views::chain::ChainName;

#[derive(Default)]
pub(crate) struct Names {
    pub labels: Labels,
    /// The names that validators were registered with, or else have on a followed chain. A label goes before them.
    pub own: BTreeMap<ValidatorId, Name>,
}

impl Names {
    /// Without validators' own names, which take a request for each thousand validators.
    pub async fn of_labels(portal: &Remote) -> anyhow::Result<Self> {
        Ok(Self { labels: portal.find(&["labels"]).await?.unwrap_or_default(), own: BTreeMap::new() })
    }

    pub async fn fetch(portal: &Remote) -> anyhow::Result<Self> {
        let validators: Vec<ValidatorView> = portal.walk(&["validators"], &[]).await?;
        let on_chain: BTreeMap<ValidatorId, ChainName> = portal.find(&["chain", "names"]).await?.unwrap_or_default();
        let monikers = on_chain.into_iter().filter_map(|(id, names)| Some((id, names.moniker?)));
        let registered = validators.into_iter().filter_map(|validator| Some((validator.id, validator.name?)));
        Ok(Self { own: monikers.chain(registered).collect(), ..Self::of_labels(portal).await? })
    }

    pub fn validator_name(&self, id: &ValidatorId) -> Option<&Name> {
        self.labels.validator(id).or(self.own.get(id))
    }

    pub fn validator(&self, id: &ValidatorId) -> String {
        beside(id, self.validator_name(id))
    }

    pub fn member(&self, key: &PublicKey) -> String {
        beside(key, self.labels.member(key))
    }

    pub fn reporter(&self, name: &Name) -> String {
        beside(name, self.labels.reporter(name))
    }

    /// In the operator's unit if there is one, and otherwise in the plain digits that commands take.
    pub fn amount(&self, amount: Amount) -> String {
        if self.has_unit() { self.labels.amount(amount) } else { amount.to_string() }
    }

    pub fn has_unit(&self) -> bool {
        self.labels.unit.symbol.is_some() || self.labels.unit.decimals > 0
    }
}

fn beside(id: impl std::fmt::Display, name: Option<&Name>) -> String {
    name.map_or_else(|| id.to_string(), |name| format!("{id} ({name})"))
}

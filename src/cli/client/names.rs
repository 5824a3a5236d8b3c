//! A portal's display names and unit. Nothing verifies a name, so it is always printed beside its id or key.

use std::collections::BTreeMap;

use super::portal::PortalClient;
use crate::crypto::PublicKey;
use crate::display::Labels;
use crate::types::{Amount, Name, ValidatorId};
use crate::views::ValidatorView;
use crate::views::chain::ChainName;

#[derive(Default)]
pub(crate) struct Names {
    pub labels: Labels,
    /// Each validator's registered name, or else its moniker on a followed chain. A label takes precedence.
    pub validator_names: BTreeMap<ValidatorId, Name>,
}

impl Names {
    /// Fetches only the labels. Validators' own names would take a request for each thousand validators.
    pub async fn of_labels(portal: &PortalClient) -> anyhow::Result<Self> {
        Ok(Self { labels: portal.find(&["labels"]).await?.unwrap_or_default(), validator_names: BTreeMap::new() })
    }

    pub async fn fetch(portal: &PortalClient) -> anyhow::Result<Self> {
        let validators: Vec<ValidatorView> = portal.get_all(&["validators"], &[]).await?;
        let on_chain: BTreeMap<ValidatorId, ChainName> = portal.find(&["chain", "names"]).await?.unwrap_or_default();
        let monikers = on_chain.into_iter().filter_map(|(id, names)| Some((id, names.moniker?)));
        let registered = validators.into_iter().filter_map(|validator| Some((validator.id, validator.name?)));
        Ok(Self { validator_names: monikers.chain(registered).collect(), ..Self::of_labels(portal).await? })
    }

    pub fn validator_name(&self, id: &ValidatorId) -> Option<&Name> {
        self.labels.validator(id).or(self.validator_names.get(id))
    }

    pub fn validator(&self, id: &ValidatorId) -> String {
        id_with_name(id, self.validator_name(id))
    }

    pub fn member(&self, key: &PublicKey) -> String {
        id_with_name(key, self.labels.member(key))
    }

    pub fn reporter(&self, name: &Name) -> String {
        id_with_name(name, self.labels.reporter(name))
    }

    /// In the operator's unit if there is one, and otherwise in the plain digits that commands take.
    pub fn amount(&self, amount: Amount) -> String {
        if self.has_unit() { self.labels.amount(amount) } else { amount.to_string() }
    }

    pub fn has_unit(&self) -> bool {
        self.labels.unit.symbol.is_some() || self.labels.unit.decimals > 0
    }
}

fn id_with_name(id: impl std::fmt::Display, name: Option<&Name>) -> String {
    name.map_or_else(|| id.to_string(), |name| format!("{id} ({name})"))
}

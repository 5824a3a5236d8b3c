//! What a portal calls people and amounts. It is only the portal's word, so a name always stands beside its id or key.

use std::collections::BTreeMap;

use super::remote::Remote;
use crate::crypto::PublicKey;
use crate::labels::Labels;
use crate::types::{Amount, Name, ValidatorId};
use crate::views::ValidatorView;

#[derive(Default)]
pub(super) struct Names {
    pub labels: Labels,
    /// The names that validators were registered with. A label goes before them.
    pub registered: BTreeMap<ValidatorId, Name>,
}

impl Names {
    pub async fn fetch(portal: &Remote) -> anyhow::Result<Self> {
        let labels = portal.find(&["labels"]).await?.unwrap_or_default();
        let validators: Vec<ValidatorView> = portal.walk(&["validators"], &[]).await?;
        let registered = validators.into_iter().filter_map(|validator| Some((validator.id, validator.name?))).collect();
        Ok(Self { labels, registered })
    }

    pub fn validator(&self, id: &ValidatorId) -> String {
        beside(id, self.labels.validator(id).or(self.registered.get(id)))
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

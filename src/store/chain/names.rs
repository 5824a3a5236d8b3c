//! What the chain calls its validators.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::rules::Failure;
use crate::store::param::params;
use crate::store::{Session, Snapshot};
use crate::types::{Name, ValidatorId};

/// It is a node's word, for display only.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub(crate) struct ChainName {
    pub moniker: Option<Name>,
    /// The operator's address, like `cosmosvaloper1…`.
    pub operator: Option<Name>,
}

impl Snapshot {
    pub async fn chain_name(&mut self, validator: &ValidatorId) -> Result<Option<ChainName>, Failure> {
        Ok(self.tx.records("SELECT data FROM chain_names WHERE validator = ?", params![validator]).await?.pop())
    }

    pub async fn chain_names(&mut self) -> Result<BTreeMap<ValidatorId, ChainName>, Failure> {
        let rows = self.tx.query("SELECT validator, data FROM chain_names", params![]).await?;
        rows.iter().map(|row| Ok((row.text(0)?.parse().map_err(Failure::new)?, row.json(1)?))).collect()
    }
}

impl Session {
    pub fn put_chain_names(&mut self, names: &BTreeMap<ValidatorId, ChainName>) -> Result<(), Failure> {
        let rows = names.iter().map(|(id, name)| Ok(params![id, serde_json::to_string(name)?]));
        let replace = "ON CONFLICT (validator) DO UPDATE SET data = excluded.data";
        self.chain_insert("chain_names (validator, data)", replace, rows.collect::<Result<_, Failure>>()?)
    }
}

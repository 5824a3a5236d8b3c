//! Finding a validator by its id or by its address.

use std::collections::{HashMap, HashSet};

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use tokio::sync::RwLock;

use super::{App, InPath, Problem};
use crate::formats::cometbft;
use crate::rules::Failure;
use crate::store::Snapshot;
use crate::types::{Address, Seq, ValidatorId};

/// The validators by address. It is read again from the books whenever a key has changed.
#[derive(Default)]
pub(super) struct Directory(RwLock<Index>);

#[derive(Default)]
struct Index {
    registry_seq: Option<Seq>,
    ids: HashSet<ValidatorId>,
    by_address: HashMap<Address, ValidatorId>,
}

impl Index {
    async fn load(mut snapshot: Snapshot) -> Result<Self, Failure> {
        let validators = snapshot.validators(None, usize::MAX).await?;
        let mut by_address = HashMap::new();
        for validator in &validators {
            by_address.extend(Address::parse(validator.id.as_str()).map(|address| (address, validator.id.clone())));
        }
        // Anybody may choose an id that spells another's address, so the address of a key comes first.
        for validator in &validators {
            let addresses = validator.keys.iter().filter_map(|(_, key)| cometbft::address(key));
            by_address.extend(addresses.map(|address| (Address(address), validator.id.clone())));
        }
        let ids = validators.into_iter().map(|validator| validator.id).collect();
        Ok(Self { registry_seq: Some(snapshot.head.registry_seq), ids, by_address })
    }

    fn find(&self, given: ValidatorId, address: Address) -> ValidatorId {
        self.by_address.get(&address).filter(|_| !self.ids.contains(&given)).cloned().unwrap_or(given)
    }
}

impl App {
    /// The id of the validator that `given` names: by its id, or by an address in hex or bech32. If it names none, it
    /// comes back unchanged. This may need a connection to the database, so call it before taking a snapshot.
    pub async fn resolve_validator(&self, given: ValidatorId) -> Result<ValidatorId, Failure> {
        let Some(address) = Address::parse(given.as_str()) else { return Ok(given) };
        let registry_seq = Some(self.engine.head().await?.registry_seq);
        {
            let index = self.directory.0.read().await;
            if index.registry_seq >= registry_seq {
                return Ok(index.find(given, address));
            }
        }
        let mut index = self.directory.0.write().await;
        if index.registry_seq < registry_seq {
            *index = Index::load(self.engine.snapshot().await?).await?;
        }
        Ok(index.find(given, address))
    }

    /// [`Self::resolve_validator`] for a filter that may be absent.
    pub async fn resolve_filter(&self, given: Option<ValidatorId>) -> Result<Option<ValidatorId>, Failure> {
        match given {
            Some(given) => self.resolve_validator(given).await.map(Some),
            None => Ok(None),
        }
    }
}

/// The `{id}` of a path, resolved.
pub(crate) struct ValidatorInPath(pub ValidatorId);

impl FromRequestParts<App> for ValidatorInPath {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Problem> {
        let InPath(given) = InPath::from_request_parts(parts, app).await?;
        Ok(Self(app.resolve_validator(given).await?))
    }
}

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

/// The validators by address. It takes in the new keys whenever there are some.
#[derive(Default)]
pub(super) struct Directory(RwLock<Index>);

#[derive(Default)]
struct Index {
    /// The last entry that it has seen.
    seq: Option<Seq>,
    /// The ids that spell an address.
    ids: HashSet<ValidatorId>,
    by_address: HashMap<Address, ValidatorId>,
}

impl Index {
    async fn catch_up(&mut self, mut snapshot: Snapshot) -> Result<(), Failure> {
        for (key, id) in snapshot.keys_from(self.seq.unwrap_or(0)).await? {
            // Anybody may choose an id that spells another's address, so the address of a key comes first.
            if let Some(address) = Address::parse(id.as_str()) {
                self.by_address.entry(address).or_insert_with(|| id.clone());
                self.ids.insert(id.clone());
            }
            self.by_address.extend(cometbft::address(&key).map(|address| (Address(address), id)));
        }
        self.seq = Some(snapshot.head.seq);
        Ok(())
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
            if index.seq >= registry_seq {
                return Ok(index.find(given, address));
            }
        }
        let mut index = self.directory.0.write().await;
        if index.seq < registry_seq {
            index.catch_up(self.engine.snapshot().await?).await?;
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

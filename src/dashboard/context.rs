//! What every page's handler starts with: a snapshot of the books, the network's status and the display names.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use askama::Template;
use axum::extract::FromRequestParts;
use axum::http::HeaderMap;
use axum::http::request::Parts;
use axum::response::Response;

use super::command::Commands;
use super::error::ErrorPage;
use super::shell::{Section, render};
use crate::api::{App, Problem};
use crate::display::Labels;
use crate::rules::Failure;
use crate::store::Snapshot;
use crate::types::{Name, ValidatorId};
use crate::views::chain::{ChainName, ChainView};
use crate::views::{self, StatusView};

pub(super) type PageResult = Result<Response, ErrorPage>;

/// An extractor's result. The handler unwraps it with `?`, so that a rejection is shown as an error page and not as
/// JSON.
pub(super) type Extracted<T> = Result<T, Problem>;

/// The data that one request for a page is rendered from.
pub(super) struct PageContext {
    pub snapshot: Snapshot,
    pub status: StatusView,
    pub commands: Commands,
    pub labels: Arc<Labels>,
    /// None if the portal follows no chain.
    pub chain: Option<ChainView>,
    /// The validators' names according to the followed chain's nodes.
    pub chain_names: BTreeMap<ValidatorId, ChainName>,
}

impl FromRequestParts<App> for PageContext {
    type Rejection = ErrorPage;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, ErrorPage> {
        Self::load(app, &parts.headers).await
    }
}

impl PageContext {
    /// The context holds a database connection, so do anything that needs another connection before this.
    pub async fn load(app: &App, headers: &HeaderMap) -> Result<Self, ErrorPage> {
        let mut snapshot = app.engine.snapshot().await?;
        let status = views::status(&snapshot, app.engine.now(&snapshot.head));
        let chain = views::chain::chain(&mut snapshot, status.now).await?;
        let chain_names = if chain.is_some() { snapshot.chain_names().await? } else { BTreeMap::new() };
        let commands = Commands::for_request(headers);
        Ok(Self { snapshot, status, commands, labels: app.labels.clone(), chain, chain_names })
    }

    pub fn page(&self, section: Section, title: &str, content: &impl Template) -> PageResult {
        Ok(render(Some(&self.status), self.chain.as_ref(), section, title, content))
    }

    /// A validator's display name: its label, or else its name in the registry, or else a node's name for it.
    pub fn validator_name(&self, id: &ValidatorId, registered: Option<Name>) -> Option<Name> {
        self.labels.validator(id).cloned().or(registered).or_else(|| self.chain_names.get(id)?.moniker.clone())
    }

    /// The display names of these validators. Those without a name are left out.
    pub async fn validator_names(&mut self, ids: Vec<&ValidatorId>) -> Result<HashMap<ValidatorId, Name>, Failure> {
        let validators = self.snapshot.validators_among(&Vec::from_iter(ids.into_iter().cloned())).await?;
        Ok(validators
            .into_iter()
            .filter_map(|it| Some((it.id.clone(), self.validator_name(&it.id, it.name)?)))
            .collect())
    }
}

//! What every page has: the books as of one moment, and the shell around its content.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Display;
use std::str::FromStr;
use std::sync::Arc;

use askama::Template;
use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{Html, IntoResponse, Response};
use serde::{Deserialize, Deserializer, Serialize};

use super::chain::Tone as _;
use super::command::Commands;
use super::error::ErrorPage;
use super::text::Readable as _;
use crate::api::{App, Problem};
use crate::display::Labels;
use crate::rules::Failure;
use crate::store::Snapshot;
use crate::types::{Name, ValidatorId};
use crate::views::chain::{ChainName, ChainView};
use crate::views::{self, Paging, StatusView};

/// The rows on one page of a list.
pub(super) const PAGE_ROWS: usize = 50;

pub(super) type Answer = Result<Response, ErrorPage>;

/// A part of the request. The handler raises its refusal, which makes that a page too.
pub(super) type Asked<T> = Result<T, Problem>;

/// One request for a page.
pub(super) struct Visit {
    pub snapshot: Snapshot,
    pub status: StatusView,
    pub commands: Commands,
    pub labels: Arc<Labels>,
    /// None on a portal that follows nothing.
    pub chain: Option<ChainView>,
    /// What a followed chain's nodes call its validators.
    pub chain_names: BTreeMap<ValidatorId, ChainName>,
}

impl FromRequestParts<App> for Visit {
    type Rejection = ErrorPage;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, ErrorPage> {
        Self::begin(app, &parts.headers).await
    }
}

impl Visit {
    /// It holds a connection to the database, so whatever needs another one must come first.
    pub async fn begin(app: &App, headers: &HeaderMap) -> Result<Self, ErrorPage> {
        let mut snapshot = app.engine.snapshot().await?;
        let status = views::status(&snapshot, app.engine.now(&snapshot.head));
        let chain = views::chain::chain(&mut snapshot, status.now).await?;
        let chain_names = if chain.is_some() { snapshot.chain_names().await? } else { BTreeMap::new() };
        let commands = Commands::for_request(headers);
        Ok(Self { snapshot, status, commands, labels: app.labels.clone(), chain, chain_names })
    }

    pub fn page(&self, section: Section, title: &str, content: &impl Template) -> Answer {
        Ok(render(Some(self), section, title, content))
    }

    /// What to call a validator: its label, or else its name in the registry, or else a node's name for it.
    pub fn validator_name(&self, id: &ValidatorId, registered: Option<Name>) -> Option<Name> {
        self.labels.validator(id).cloned().or(registered).or_else(|| self.chain_names.get(id)?.moniker.clone())
    }

    /// The names of those of these validators that have one.
    pub async fn validator_names(&mut self, ids: Vec<&ValidatorId>) -> Result<HashMap<ValidatorId, Name>, Failure> {
        let validators = self.snapshot.validators_among(&Vec::from_iter(ids.into_iter().cloned())).await?;
        Ok(validators
            .into_iter()
            .filter_map(|it| Some((it.id.clone(), self.validator_name(&it.id, it.name)?)))
            .collect())
    }
}

/// The entry of the menu that a page belongs under.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Section {
    Overview,
    Cases,
    Validators,
    Reporters,
    Actions,
    Network,
    None,
}

const MENU: [(Section, &str, &str); 6] = [
    (Section::Overview, "/", "Overview"),
    (Section::Cases, "/ui/cases", "Cases"),
    (Section::Validators, "/ui/validators", "Validators"),
    (Section::Reporters, "/ui/reporters", "Reporters"),
    (Section::Actions, "/ui/actions", "Actions"),
    (Section::Network, "/ui/network", "Network"),
];

#[derive(Template)]
#[template(path = "shell.html")]
struct Shell<'a> {
    status: Option<&'a StatusView>,
    chain: Option<&'a ChainView>,
    menu: [Link; MENU.len()],
    title: &'a str,
    content: String,
    version: &'static str,
}

pub(super) fn render(visit: Option<&Visit>, section: Section, title: &str, content: &impl Template) -> Response {
    let menu = MENU.map(|(entry, href, label)| Link { href: href.into(), label, is_current: entry == section });
    let status = visit.map(|visit| &visit.status);
    let chain = visit.and_then(|visit| visit.chain.as_ref());
    let version = super::assets::version();
    match content.render().and_then(|content| Shell { status, chain, menu, title, content, version }.render()) {
        Ok(page) => Html(page).into_response(),
        Err(error) => {
            tracing::error!(%error, title, "a page did not render");
            (StatusCode::INTERNAL_SERVER_ERROR, "the page did not render; the portal's log says why").into_response()
        }
    }
}

/// One choice of a menu.
pub(super) struct Link {
    pub href: String,
    pub label: &'static str,
    pub is_current: bool,
}

/// The address of a page with this query.
pub(super) fn href(path: &str, query: &impl Serialize) -> String {
    match serde_urlencoded::to_string(query) {
        Ok(query) if !query.is_empty() => format!("{path}?{query}"),
        _ => path.into(),
    }
}

/// The query of a list that has no filter.
#[derive(Deserialize, Serialize)]
pub(super) struct Place {
    pub cursor: Option<String>,
}

pub(super) fn paging(cursor: Option<String>) -> Paging {
    Paging { limit: Some(PAGE_ROWS), cursor }
}

/// Reads a field of a form, which a browser sends empty when nothing is chosen.
pub(super) fn unless_blank<'de, D: Deserializer<'de>, T: FromStr<Err: Display>>(
    input: D,
) -> Result<Option<T>, D::Error> {
    let text = String::deserialize(input)?;
    (!text.is_empty()).then(|| text.parse().map_err(serde::de::Error::custom)).transpose()
}

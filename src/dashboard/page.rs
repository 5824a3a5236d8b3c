//! What every page has: the books as of one moment, and the shell around its content.

use std::fmt::Display;
use std::str::FromStr;

use askama::Template;
use axum::extract::FromRequestParts;
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::{Html, IntoResponse, Response};
use serde::{Deserialize, Deserializer, Serialize};

use super::command::Commands;
use super::error::ErrorPage;
use super::text::Readable as _;
use crate::api::{App, Problem};
use crate::store::Snapshot;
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
}

impl FromRequestParts<App> for Visit {
    type Rejection = ErrorPage;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, ErrorPage> {
        let snapshot = app.engine.snapshot().await?;
        let status = views::status(&snapshot, app.engine.now(&snapshot.head));
        Ok(Self { snapshot, status, commands: Commands::for_request(&parts.headers) })
    }
}

impl Visit {
    pub fn page(&self, section: Section, title: &str, content: &impl Template) -> Answer {
        Ok(render(Some(&self.status), section, title, content))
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
    None,
}

const MENU: [(Section, &str, &str); 5] = [
    (Section::Overview, "/", "Overview"),
    (Section::Cases, "/ui/cases", "Cases"),
    (Section::Validators, "/ui/validators", "Validators"),
    (Section::Reporters, "/ui/reporters", "Reporters"),
    (Section::Actions, "/ui/actions", "Actions"),
];

#[derive(Template)]
#[template(path = "shell.html")]
struct Shell<'a> {
    status: Option<&'a StatusView>,
    menu: [Link; MENU.len()],
    title: &'a str,
    content: String,
    version: &'static str,
}

pub(super) fn render(status: Option<&StatusView>, section: Section, title: &str, content: &impl Template) -> Response {
    let menu = MENU.map(|(entry, href, label)| Link { href: href.into(), label, is_current: entry == section });
    let version = super::assets::version();
    match content.render().and_then(|content| Shell { status, menu, title, content, version }.render()) {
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

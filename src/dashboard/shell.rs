//! The layout around every page's content: the menu, the banners and the footer.

use askama::Template;
use axum::http::StatusCode;
use axum::response::{Html, IntoResponse, Response};

use super::chain::Tone as _;
use super::text::Readable as _;
use crate::views::StatusView;
use crate::views::chain::ChainView;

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

/// Renders `content` inside the shell. Without a `status`, the shell leaves out all that comes from the database.
pub(super) fn render(
    status: Option<&StatusView>,
    chain: Option<&ChainView>,
    section: Section,
    title: &str,
    content: &impl Template,
) -> Response {
    let menu = MENU.map(|(entry, href, label)| Link { href: href.into(), label, is_current: entry == section });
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

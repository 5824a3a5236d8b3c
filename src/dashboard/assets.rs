//! The style sheet, the script and the icon, which are part of the binary.

use std::sync::LazyLock;

use axum::Router;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::routing::get;

use crate::api::App;
use crate::types::Digest;

const FILES: [(&str, &str, &str); 3] = [
    ("/ui/dashboard.css", "text/css; charset=utf-8", include_str!("../../static/dashboard.css")),
    ("/ui/dashboard.js", "text/javascript; charset=utf-8", include_str!("../../static/dashboard.js")),
    ("/ui/dashboard.svg", "image/svg+xml", include_str!("../../static/dashboard.svg")),
];

/// A hash of the files. Pages add it to each file's URL, so that no browser uses a cached file after an upgrade.
pub(super) fn version() -> &'static str {
    static VERSION: LazyLock<String> =
        LazyLock::new(|| format!("{:.12}", Digest::of_parts(&FILES.map(|(_, _, text)| text.as_bytes()))));
    &VERSION
}

pub(super) fn routes() -> Router<App> {
    FILES.into_iter().fold(Router::new(), |router, (path, media_type, text)| {
        router.route(path, get(([(CONTENT_TYPE, media_type), (CACHE_CONTROL, "max-age=86400")], text)))
    })
}

//! The address at which a client reached the portal.

use axum::http::HeaderMap;
use axum::http::header::HOST;

/// Like `https://portal.example`. None if the host has a character that no plain name or address has.
pub(crate) fn origin(headers: &HeaderMap) -> Option<String> {
    let is_https = headers.get("x-forwarded-proto").is_some_and(|scheme| scheme == "https");
    let host = headers.get(HOST)?.to_str().ok()?;
    let is_plain = !host.is_empty() && host.chars().all(|c| c.is_ascii_alphanumeric() || ".-_:[]".contains(c));
    is_plain.then(|| format!("{}://{host}", if is_https { "https" } else { "http" }))
}

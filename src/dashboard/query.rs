//! The query strings of lists: reading their paging and form fields, and building links with them.

use std::fmt::Display;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize};

use crate::views::Paging;

/// The rows on one page of a list.
pub(super) const PAGE_ROWS: usize = 50;

/// The URL of a page with this query.
pub(super) fn href(path: &str, query: &impl Serialize) -> String {
    match serde_urlencoded::to_string(query) {
        Ok(query) if !query.is_empty() => format!("{path}?{query}"),
        _ => path.into(),
    }
}

/// The query of a list that has no filter.
#[derive(Deserialize, Serialize)]
pub(super) struct CursorQuery {
    pub cursor: Option<String>,
}

pub(super) fn paging(cursor: Option<String>) -> Paging {
    Paging { limit: Some(PAGE_ROWS), cursor }
}

/// Reads a field of a form, which a browser sends empty when nothing is chosen.
pub(super) fn blank_as_none<'de, D: Deserializer<'de>, T: FromStr<Err: Display>>(
    input: D,
) -> Result<Option<T>, D::Error> {
    let text = String::deserialize(input)?;
    (!text.is_empty()).then(|| text.parse().map_err(serde::de::Error::custom)).transpose()
}

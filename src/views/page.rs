//! Lists and their cursors.

use std::fmt::Display;
use std::str::FromStr;

use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::rules::refusal::refuse;
use crate::rules::{Code, Refusal};

const DEFAULT_LIMIT: usize = 100;
const MAX_LIMIT: usize = 1000;

/// Part of a list. A walk by `next` sees each item that existed at its start exactly once.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Page<T> {
    pub items: Vec<T>,
    /// The `cursor` of the next page, or null on the last.
    #[schema(required)]
    pub next: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(crate) struct Paging {
    /// The most items to give.
    #[param(minimum = 1, maximum = 1000, default = 100)]
    pub limit: Option<usize>,
    /// The `next` of the page before.
    pub cursor: Option<String>,
}

impl Paging {
    pub fn limit(&self) -> Result<usize, Refusal> {
        match self.limit.unwrap_or(DEFAULT_LIMIT) {
            limit @ 1..=MAX_LIMIT => Ok(limit),
            other => refuse!(Malformed, "limit is {other}; give 1 to {MAX_LIMIT}, and follow `next` for more"),
        }
    }

    /// How many rows to load: one more than the page holds, which tells whether there is a next.
    pub fn rows(&self) -> Result<usize, Refusal> {
        Ok(self.limit()? + 1)
    }

    /// The key of the last item on the page before.
    pub fn after<K: FromStr>(&self) -> Result<Option<K>, Refusal> {
        let decode = |cursor| String::from_utf8(URL_SAFE_NO_PAD.decode(cursor).ok()?).ok()?.parse().ok();
        let invalid =
            || Code::Malformed.because("cursor: it is not from this list; give the `next` of the page before");
        self.cursor
            .as_ref()
            .filter(|cursor| !cursor.is_empty())
            .map(|cursor| decode(cursor).ok_or_else(invalid))
            .transpose()
    }

    pub fn cursor_at(key: impl Display) -> String {
        URL_SAFE_NO_PAD.encode(key.to_string())
    }

    /// Makes a page of up to [`Self::rows`] rows.
    pub fn page<R, K: Display, T>(
        &self,
        mut rows: Vec<R>,
        key: impl Fn(&R) -> K,
        view: impl FnMut(R) -> T,
    ) -> Result<Page<T>, Refusal> {
        let limit = self.limit()?;
        let next = (rows.len() > limit).then(|| Self::cursor_at(key(&rows[limit - 1])));
        rows.truncate(limit);
        Ok(Page { items: rows.into_iter().map(view).collect(), next })
    }
}

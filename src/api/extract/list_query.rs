//! The query of a list: its filter, its paging, and warnings about what it does not understand.

use std::collections::BTreeSet;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use utoipa::IntoParams;
use utoipa::openapi::path::{Parameter, ParameterIn};

use super::params::parse_query;
use crate::api::problem::Problem;
use crate::api::response::AsOf;
use crate::rules::records::head::Head;
use crate::rules::{Code, Failure};
use crate::store::Snapshot;
use crate::types::{ValidatorId, excerpt};
use crate::views::{Page, Paging};

/// Parameter names that people guess, each with the real name. A guess is accepted by lists that have the real one.
const SYNONYMS: [(&str, &str); 4] =
    [("validator_id", "validator"), ("status", "state"), ("state", "status"), ("offense", "offence")];

/// A request can have thousands of parameters, and its answer should stay small.
const MAX_WARNINGS: usize = 10;

/// The filter of a list that has none.
#[derive(Deserialize)]
pub(crate) struct NoFilter {}

impl IntoParams for NoFilter {
    fn into_params(_: impl Fn() -> Option<ParameterIn>) -> Vec<Parameter> {
        Vec::new()
    }
}

/// A list's query. An unknown parameter is no error, since programs add their own, but the answer names it.
pub(crate) struct ListQuery<F = NoFilter> {
    pub filter: F,
    pub paging: Paging,
    pub warnings: Vec<String>,
}

impl<F: DeserializeOwned + IntoParams, S: Sync> FromRequestParts<S> for ListQuery<F> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        let parameters = F::into_params(|| None).into_iter().chain(Paging::into_params(|| None));
        let known: Vec<String> = parameters.map(|parameter| parameter.name).collect();
        let is_known = |name: &str| known.iter().any(|each| each == name);

        let mut pairs: Vec<(String, String)> = parse_query(parts.uri.query().unwrap_or_default())?;
        for (name, _) in &mut pairs {
            if let Some((_, meant)) = SYNONYMS.iter().find(|(guess, meant)| guess == name && is_known(meant)) {
                *name = (*meant).into();
            }
        }
        let unknown: BTreeSet<_> = pairs.iter().map(|(name, _)| name).filter(|name| !is_known(name)).collect();
        let warning = |name: &String| {
            format!("the parameter {} is unknown, and was ignored; this list takes {}", excerpt(name), known.join(", "))
        };
        let warnings = unknown.into_iter().take(MAX_WARNINGS).map(warning).collect();

        let query = serde_urlencoded::to_string(&pairs).map_err(|why| Code::Malformed.because(why.to_string()))?;
        Ok(Self { filter: parse_query(&query)?, paging: parse_query(&query)?, warnings })
    }
}

impl<F> ListQuery<F> {
    /// Warns if the list is filtered by a validator that the books do not have.
    pub async fn check_validator(&mut self, snapshot: &mut Snapshot, id: Option<&ValidatorId>) -> Result<(), Failure> {
        if let Some(id) = id
            && snapshot.validator(id).await?.is_none()
        {
            let id = excerpt(id.as_str());
            self.warnings.push(format!("no validator has the id or address {id}; GET /validators lists them"));
        }
        Ok(())
    }

    pub fn answer<T>(self, head: Head, page: Page<T>) -> AsOf<ListPage<T>> {
        AsOf(head, ListPage { page, warnings: self.warnings })
    }
}

/// A page with the warnings about its request.
#[derive(Serialize)]
pub(crate) struct ListPage<T> {
    #[serde(flatten)]
    page: Page<T>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
}

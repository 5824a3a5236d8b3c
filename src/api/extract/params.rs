//! The parameters in a request's path and query string.

use axum::extract::{FromRequestParts, Path, Query};
use axum::http::Uri;
use axum::http::request::Parts;
use serde::de::DeserializeOwned;

use crate::api::app::App;
use crate::api::problem::Problem;
use crate::rules::Code;
use crate::types::{ValidatorId, printable};

/// The one parameter of a path.
pub(crate) struct InPath<T>(pub T);

impl<T: DeserializeOwned + Send, S: Send + Sync> FromRequestParts<S> for InPath<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Problem> {
        let path = Path::from_request_parts(parts, state).await;
        path.map(|Path(value)| Self(value)).map_err(|rejection| malformed("path", &rejection.body_text()))
    }
}

/// The `{id}` of a path, resolved to a validator's id if it is an address.
pub(crate) struct ValidatorInPath(pub ValidatorId);

impl FromRequestParts<App> for ValidatorInPath {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Problem> {
        let InPath(given) = InPath::from_request_parts(parts, app).await?;
        Ok(Self(app.resolve_validator(given).await?))
    }
}

/// The parameters of a query string.
pub(crate) struct InQuery<T>(pub T);

impl<T: DeserializeOwned, S: Send + Sync> FromRequestParts<S> for InQuery<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        parse_query(parts.uri.query().unwrap_or_default()).map(Self)
    }
}

pub(super) fn parse_query<T: DeserializeOwned>(query: &str) -> Result<T, Problem> {
    let uri = Uri::builder().path_and_query(format!("/?{query}")).build();
    let query = Query::try_from_uri(&uri.map_err(|_| malformed("query", "it is too long"))?);
    query.map(|Query(value)| value).map_err(|rejection| malformed("query", &rejection.body_text()))
}

/// The refusal for a bad path or query. It drops the prefix of axum's message, and keeps the cause.
fn malformed(part: &str, rejection: &str) -> Problem {
    let cause = rejection.split_once(": ").map_or(rejection, |(_, cause)| cause);
    Code::Malformed.because(format!("{part}: {}", printable(cause))).into()
}

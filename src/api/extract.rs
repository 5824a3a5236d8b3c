//! Taking a request's path and query apart, and putting a read's answer together.

use axum::Json;
use axum::extract::{FromRequestParts, Path, Query};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, Uri};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Problem;
use crate::rules::Code;
use crate::rules::books::Head;
use crate::types::printable;
use crate::views::events::{AS_OF_SEQ, AS_OF_TIME};

/// The one parameter of a path.
pub(crate) struct InPath<T>(pub T);

impl<T: DeserializeOwned + Send, S: Send + Sync> FromRequestParts<S> for InPath<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Problem> {
        let path = Path::from_request_parts(parts, state).await;
        path.map(|Path(value)| Self(value)).map_err(|rejection| malformed("path", &rejection.body_text()))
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

fn malformed(part: &str, rejection: &str) -> Problem {
    let cause = rejection.split_once(": ").map_or(rejection, |(_, cause)| cause);
    Code::Malformed.because(format!("{part}: {}", printable(cause))).into()
}

/// A view, with the head of the snapshot that it was read from. An audit compares it with its own books at that point.
pub(super) struct AsOf<T>(pub Head, pub T);

impl<T: Serialize> IntoResponse for AsOf<T> {
    fn into_response(self) -> Response {
        let mut response = Json(self.1).into_response();
        stamp(response.headers_mut(), &self.0);
        response
    }
}

pub(super) fn stamp(headers: &mut HeaderMap, head: &Head) {
    headers.insert(AS_OF_SEQ, head.seq.into());
    headers.extend(HeaderValue::try_from(head.now.to_string()).ok().map(|time| (AS_OF_TIME, time)));
}

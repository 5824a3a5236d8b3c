//! The response to a read, with headers that say which state of the books it shows.

use axum::Json;
use axum::http::{HeaderMap, HeaderValue};
use axum::response::{IntoResponse, Response};
use serde::Serialize;

use crate::rules::records::head::Head;
use crate::views::events::{AS_OF_SEQ, AS_OF_TIME};

/// A view, with the head of the snapshot that it was read from. An audit compares it with its own books at that point.
pub(super) struct AsOf<T>(pub Head, pub T);

impl<T: Serialize> IntoResponse for AsOf<T> {
    fn into_response(self) -> Response {
        let mut response = Json(self.1).into_response();
        set_as_of_headers(response.headers_mut(), &self.0);
        response
    }
}

pub(super) fn set_as_of_headers(headers: &mut HeaderMap, head: &Head) {
    headers.insert(AS_OF_SEQ, head.seq.into());
    headers.extend(HeaderValue::try_from(head.now.to_string()).ok().map(|time| (AS_OF_TIME, time)));
}

//! Reading a POST's body, within limits on its size and on how slowly it arrives.

use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::{FromRequest, Request};
use axum::http::HeaderMap;
use axum::http::header::{CONTENT_ENCODING, CONTENT_TYPE, EXPECT};
use http_body_util::BodyExt;
use tokio::sync::OwnedSemaphorePermit;
use tokio::time::{Instant, timeout_at};

use crate::api::app::App;
use crate::api::limits::buffer::{self, Buffer, MAX_BULK_BODY_BYTES};
use crate::api::limits::client::ClientAddress;
use crate::api::problem::Problem;
use crate::engine::{Document, offload};
use crate::formats::{Fault, Item, MULTIPART, check_value_count, json_document};
use crate::rules::refusal::refuse;
use crate::rules::{Code, Refusal};
use crate::types::excerpt;

/// Roughly the memory that one item and its result take.
const ITEM_BYTES: usize = 400;

/// An upload may take the idle timeout, plus one second for each 32 KiB that has arrived.
const SLOWEST_BYTES_PER_SECOND: usize = 32 << 10;

/// A POST that has passed the rate limit, with its body of at most `LIMIT` bytes as text.
pub(crate) struct PostBody<const LIMIT: usize> {
    pub client: ClientAddress,
    pub document: Arc<Document>,
}

impl<const LIMIT: usize> PostBody<LIMIT> {
    /// Parses the text, on another thread if it is large.
    pub async fn parse<T: Send + 'static, E: Into<Refusal>>(
        &self,
        parse: impl FnOnce(&str) -> Result<T, E> + Send + 'static,
    ) -> Result<T, Refusal> {
        let document = self.document.clone();
        offload(document.text().len(), move || parse(document.text()).map_err(Into::into)).await?
    }

    /// Parses the one JSON document in the text.
    pub async fn parse_document<T: Send + 'static>(&self, parse: fn(&str) -> Result<T, Refusal>) -> Result<T, Refusal> {
        self.parse(move |text| {
            let json = json_document(text)?;
            check_value_count(json)?;
            parse(json)
        })
        .await
    }

    /// Splits the text into items. Tiny items take more memory than their text, and the permit reserves the difference.
    pub async fn split(
        &self,
        app: &App,
        split: fn(&str) -> Result<Vec<Item>, Fault>,
    ) -> Result<(Vec<Item>, OwnedSemaphorePermit), Refusal> {
        let items = self.parse(split).await?;
        let extra_bytes = (items.len() * ITEM_BYTES).saturating_sub(self.document.text().len() + buffer::FREE_BYTES);
        Ok((items, buffer::reserve(&app.body_memory, extra_bytes)?))
    }
}

impl<const LIMIT: usize> FromRequest<App> for PostBody<LIMIT> {
    type Rejection = Problem;

    async fn from_request(request: Request, app: &App) -> Result<Self, Problem> {
        let (parts, body) = request.into_parts();
        let client = ClientAddress::of(&parts.extensions);
        let content_length = usize::try_from(body.size_hint().lower()).unwrap_or(usize::MAX);
        let mut upload = Upload { body, started: Instant::now(), received: 0, idle_timeout: app.limits.idle_timeout };
        let mut buffer = Buffer::new(LIMIT, app.body_memory.clone());

        let admitted = app.rate_limiter.check(client).and_then(|()| Ok(check_encoding(&parts.headers)?));
        if let Err(problem) = admitted.and_then(|()| Ok(buffer.check_size(content_length)?)) {
            // A client that waits for `100 Continue` has sent nothing yet.
            if !parts.headers.contains_key(EXPECT) {
                upload.discard().await;
            }
            return Err(problem);
        }
        while let Some(bytes) = upload.next().await? {
            if let Err(refusal) = buffer.push(&bytes) {
                drop(buffer);
                upload.discard().await;
                return Err(refusal.into());
            }
        }
        let work_bytes = if buffer.is_gzipped() { LIMIT } else { upload.received };
        match offload(work_bytes, || buffer.into_document()).await? {
            Ok(document) => Ok(Self { client, document }),
            // A form with a gzipped or UTF-16 file in it fails to decode as text, but the form is the mistake to report.
            Err(refusal) if refusal.code == Code::Malformed && is_form(&parts.headers) => {
                refuse!(Malformed, "{MULTIPART}")
            }
            Err(refusal) => Err(refusal.into()),
        }
    }
}

/// Refuses an encoding that we cannot decode. gzip itself is detected from the first bytes, whatever the header says.
fn check_encoding(headers: &HeaderMap) -> Result<(), Refusal> {
    let lists = headers.get_all(CONTENT_ENCODING).into_iter();
    for name in lists.flat_map(|list| list.as_bytes().split(|byte| *byte == b',')) {
        let name = String::from_utf8_lossy(name.trim_ascii()).to_lowercase();
        if !["", "gzip", "x-gzip", "identity"].contains(&name.as_str()) {
            refuse!(UnsupportedEncoding, "Content-Encoding is {}; send the body plain, or with gzip", excerpt(&name));
        }
    }
    Ok(())
}

fn is_form(headers: &HeaderMap) -> bool {
    headers.get(CONTENT_TYPE).is_some_and(|kind| kind.as_bytes().starts_with(b"multipart/"))
}

/// A body that is still arriving.
struct Upload {
    body: Body,
    started: Instant,
    received: usize,
    idle_timeout: Duration,
}

impl Upload {
    async fn next(&mut self) -> Result<Option<Bytes>, Refusal> {
        let extra_time = Duration::from_secs((self.received / SLOWEST_BYTES_PER_SECOND) as u64);
        let deadline = Instant::now().min(self.started + extra_time) + self.idle_timeout;
        match timeout_at(deadline, self.body.frame()).await {
            Err(_) => refuse!(RequestTimeout, "the body arrived too slowly; send it again, smaller or gzipped"),
            Ok(Some(Err(_))) => refuse!(Malformed, "the body was cut off; send all that Content-Length announces"),
            Ok(None) => Ok(None),
            Ok(Some(Ok(frame))) => {
                let bytes = frame.into_data().unwrap_or_default();
                self.received += bytes.len();
                Ok(Some(bytes))
            }
        }
    }

    /// Reads and drops the rest of the body. Otherwise a client that is still sending would see a connection reset
    /// instead of the refusal.
    async fn discard(&mut self) {
        while self.received <= 2 * MAX_BULK_BODY_BYTES && matches!(self.next().await, Ok(Some(_))) {}
    }
}

//! Reading a POST's body, within its size and its time.

use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::{FromRequest, Request};
use axum::http::HeaderMap;
use axum::http::header::{CONTENT_ENCODING, EXPECT};
use http_body_util::BodyExt;
use tokio::time::{Instant, timeout_at};

use super::buffer::Buffer;
use super::client::Client;
use super::{App, Problem};
use crate::engine::{Document, offload};
use crate::rules::Refusal;
use crate::rules::refusal::refuse;

pub(super) const ORDINARY: usize = 4 << 20;
pub(super) const BULK: usize = 32 << 20;

/// Beyond the idle timeout, a body gets a second for every so many bytes that have arrived.
const SLOWEST_BYTES_PER_SECOND: usize = 32 << 10;

/// A POST that has passed the rate limit, with its body of at most `LIMIT` bytes as text.
pub(super) struct Posted<const LIMIT: usize> {
    pub client: Client,
    pub document: Arc<Document>,
}

impl<const LIMIT: usize> Posted<LIMIT> {
    /// Parses the text, on another thread if it is large.
    pub async fn parse<T: Send + 'static, E: Into<Refusal>>(
        &self,
        parse: impl FnOnce(&str) -> Result<T, E> + Send + 'static,
    ) -> Result<T, Refusal> {
        let document = self.document.clone();
        offload(document.text().len(), move || parse(document.text()).map_err(Into::into)).await?
    }
}

impl<const LIMIT: usize> FromRequest<App> for Posted<LIMIT> {
    type Rejection = Problem;

    async fn from_request(request: Request, app: &App) -> Result<Self, Problem> {
        let (parts, body) = request.into_parts();
        let client = app.clients.identify(&parts);
        let announced = usize::try_from(body.size_hint().lower()).unwrap_or(usize::MAX);
        let mut upload = Upload { body, started: Instant::now(), received: 0, idle_timeout: app.limits.idle_timeout };
        let mut buffer = Buffer::new(LIMIT, app.body_memory.clone());

        let at_the_door = app.clients.admit(client).and_then(|()| Ok(check_encoding(&parts.headers)?));
        if let Err(problem) = at_the_door.and_then(|()| Ok(buffer.check_size(announced)?)) {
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
        let work = if buffer.is_gzipped() { LIMIT } else { upload.received };
        Ok(Self { client, document: offload(work, || buffer.into_document()).await?? })
    }
}

/// gzip is known by its first bytes, so the header is only checked for what cannot be read.
fn check_encoding(headers: &HeaderMap) -> Result<(), Refusal> {
    let is_known =
        |name: &[u8]| ["gzip", "x-gzip", "identity"].iter().any(|known| name.eq_ignore_ascii_case(known.as_bytes()));
    if !headers.get_all(CONTENT_ENCODING).iter().all(|name| is_known(name.as_bytes())) {
        refuse!(Malformed, "Content-Encoding: send the body plain, or with gzip");
    }
    Ok(())
}

struct Upload {
    body: Body,
    started: Instant,
    received: usize,
    idle_timeout: Duration,
}

impl Upload {
    async fn next(&mut self) -> Result<Option<Bytes>, Refusal> {
        let earned = Duration::from_secs((self.received / SLOWEST_BYTES_PER_SECOND) as u64);
        let deadline = Instant::now().min(self.started + earned) + self.idle_timeout;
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

    /// A client that is still sending when the connection closes sees a reset, and not the refusal.
    async fn discard(&mut self) {
        while self.received <= 2 * BULK && matches!(self.next().await, Ok(Some(_))) {}
    }
}

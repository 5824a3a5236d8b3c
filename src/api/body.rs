//! Reading a POST's body, within its size, its time and the memory that all bodies share.

use std::io::Read;
use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::{FromRequest, Request};
use axum::http::HeaderMap;
use axum::http::header::{CONTENT_ENCODING, EXPECT};
use flate2::read::MultiGzDecoder;
use http_body_util::BodyExt;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, timeout_at};

use super::client::Client;
use super::{App, Problem};
use crate::engine::{Document, offload};
use crate::rules::refusal::refuse;
use crate::rules::{Code, Refusal};

pub(super) const ORDINARY: usize = 4 << 20;
pub(super) const BULK: usize = 32 << 20;

/// What all bodies together may hold in memory.
pub(super) const MEMORY_BYTES: usize = 72 << 20;

/// So much of each body is free, so that large uploads never keep out a proof or an approval.
const FREE_BYTES: usize = 16 << 10;

/// Beyond the idle timeout, a body gets a second for every so many bytes that have arrived.
const SLOWEST_BYTES_PER_SECOND: usize = 32 << 10;

const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];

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
        if let Err(problem) = at_the_door.and_then(|()| Ok(buffer.expect(announced)?)) {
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
        let work = if buffer.bytes.starts_with(GZIP_MAGIC) { LIMIT } else { buffer.bytes.len() };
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

/// Bytes that are paid for as they come, so that announcing a large body and sending none takes nothing from others.
struct Buffer {
    bytes: Vec<u8>,
    limit: usize,
    memory: Arc<Semaphore>,
    paid: Option<OwnedSemaphorePermit>,
}

impl Buffer {
    fn new(limit: usize, memory: Arc<Semaphore>) -> Self {
        Self { bytes: Vec::new(), limit, memory, paid: None }
    }

    fn check_size(&self, size: usize) -> Result<(), Refusal> {
        if size > self.limit {
            let (limit, bulk) = (self.limit >> 20, BULK >> 20);
            refuse!(
                TooLarge,
                "the body is over {limit} MiB, counted after decompression; split it (the bulk routes take {bulk} MiB)"
            );
        }
        Ok(())
    }

    fn expect(&mut self, size: usize) -> Result<(), Refusal> {
        self.check_size(size)?;
        self.bytes.reserve_exact(size);
        Ok(())
    }

    fn push(&mut self, more: &[u8]) -> Result<(), Refusal> {
        let size = self.bytes.len() + more.len();
        self.check_size(size)?;
        if size > FREE_BYTES {
            let Ok(permit) = self.memory.clone().try_acquire_many_owned(more.len() as u32) else {
                refuse!(
                    Overloaded,
                    "too many large bodies are in memory, and nothing was stored; send it again shortly"
                );
            };
            match &mut self.paid {
                Some(paid) => paid.merge(permit),
                None => self.paid = Some(permit),
            }
        }
        self.bytes.extend_from_slice(more);
        Ok(())
    }

    fn into_document(self) -> Result<Arc<Document>, Refusal> {
        let plain = if self.bytes.starts_with(GZIP_MAGIC) { self.gunzip()? } else { self };
        Document::decode(plain.bytes, plain.paid)
    }

    fn gunzip(self) -> Result<Self, Refusal> {
        let (mut packed, mut plain) =
            (MultiGzDecoder::new(&self.bytes[..]), Self::new(self.limit, self.memory.clone()));
        let mut block = vec![0; 64 << 10];
        loop {
            match packed.read(&mut block) {
                Ok(0) => return Ok(plain),
                Ok(length) => plain.push(&block[..length])?,
                Err(error) => {
                    return Err(
                        Code::Malformed.because(format!("the gzip data is damaged ({error}); compress it again"))
                    );
                }
            }
        }
    }
}

//! The journal as server-sent events.
//!
//! A task for each stream reads a little and hands it over. The response's own future does no reading: it is not
//! polled while its client is slow, and would keep a database connection all that time.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::extract::State;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::http::{HeaderMap, HeaderName};
use axum::response::{IntoResponse, Response};
use futures_util::stream;
use tokio::sync::{Mutex, OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::time::{sleep, timeout};
use utoipa_axum::routes;

use super::contract::{READ, Routes};
use super::events::Filter;
use super::extract::InQuery;
use super::{App, Limits, Problem};
use crate::rules::journal::Entry;
use crate::rules::{Code, Failure, Refusal};
use crate::types::{Seq, ValidatorId};

const KEEP_ALIVE: Duration = Duration::from_secs(15);
const COMMENT: Bytes = Bytes::from_static(b":\n\n");

/// A stream that has caught up rests so long, and then takes all the commits since in one read.
const REST: Duration = Duration::from_millis(100);
const RETRY: Duration = Duration::from_secs(1);

const CHUNK_ENTRIES: usize = 64;
const CHUNK_BYTES: usize = 64 << 10;

/// How many single events that are larger than a chunk may be on their way, over all streams.
const LARGE_EVENTS: usize = 8;

pub(super) fn routes(routes: Routes) -> Routes {
    routes.add(routes!(stream_events), &[READ])
}

/// What all streams share.
pub(super) struct Streams {
    limit: usize,
    places: Arc<Semaphore>,
    large_events: Arc<Semaphore>,
    /// A commit wakes every stream. They read in turn, which leaves the other connections to requests.
    turn: Mutex<()>,
}

impl Streams {
    pub fn new(limits: &Limits) -> Self {
        let limit = limits.max_connections / 4;
        let semaphore = |permits| Arc::new(Semaphore::new(permits));
        Self { limit, places: semaphore(limit), large_events: semaphore(LARGE_EVENTS), turn: Mutex::new(()) }
    }

    pub fn open(&self) -> usize {
        self.limit - self.places.available_permits()
    }
}

/// Follow the journal
///
/// Unnamed server-sent events, oldest first and without end: `id` is the `seq`, and `data` the event as `/events`
/// gives it. A quarter of the portal's connections may be streams.
#[utoipa::path(
    get, path = "/events/stream", tag = "events",
    params(Filter, ("Last-Event-ID" = Option<u64>, Header, nullable = false, description = "Resume after this `seq`. It wins over `after`.")),
    responses((status = 200, description = "The stream.", body = String, content_type = "text/event-stream")),
)]
async fn stream_events(
    State(app): State<App>,
    InQuery(filter): InQuery<Filter>,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    let after = last_event_id(&headers)?.or(filter.after).unwrap_or(0);
    let place = app.streams.places.clone().try_acquire_owned().map_err(|_| {
        let detail = "too many event streams are open; try again shortly, or poll /events";
        Problem::from(Code::Overloaded.because(detail)).retry_after(5)
    })?;
    let head = app.engine.committed().head.seq;
    let (client, mut chunks) = mpsc::channel(1);
    let mut is_draining = app.is_draining.subscribe();
    tokio::spawn(async move {
        let mut follower = Follower { app, after, head, validator: filter.validator };
        tokio::select! {
            _ = follower.feed(&client) => {}
            () = client.closed() => {}
            _ = is_draining.wait_for(|is_draining| *is_draining) => {}
        }
        drop(place);
    });
    let body = stream::poll_fn(move |context| chunks.poll_recv(context).map(|chunk| chunk.map(Ok::<_, Infallible>)));
    let headers = [
        (CONTENT_TYPE, "text/event-stream"),
        (CACHE_CONTROL, "no-store"),
        // Without it, nginx holds events back.
        (HeaderName::from_static("x-accel-buffering"), "no"),
    ];
    Ok((headers, Body::from_stream(body)).into_response())
}

fn last_event_id(headers: &HeaderMap) -> Result<Option<Seq>, Refusal> {
    let Some(id) = headers.get("last-event-id").filter(|id| !id.is_empty()) else { return Ok(None) };
    let seq = id.to_str().ok().and_then(|id| id.parse().ok());
    seq.map(Some).ok_or_else(|| Code::Malformed.because("Last-Event-ID: give the `id` of an event, a whole number"))
}

struct Follower {
    app: App,
    after: Seq,
    /// The journal's last entry, as last seen.
    head: Seq,
    validator: Option<ValidatorId>,
}

impl Follower {
    /// Ends only when the client has gone.
    async fn feed(&mut self, client: &mpsc::Sender<Bytes>) -> Result<Infallible, mpsc::error::SendError<()>> {
        client.reserve().await?.send(COMMENT);
        loop {
            let slot = client.reserve().await?;
            slot.send(timeout(KEEP_ALIVE, self.next_chunk()).await.unwrap_or(COMMENT));
        }
    }

    /// Safe to cancel: it moves past events only in the step that returns them.
    async fn next_chunk(&mut self) -> Bytes {
        let mut room = None;
        loop {
            if self.after >= self.head {
                sleep(REST).await;
                self.app.engine.entry_after(self.after).await;
            }
            let Ok((text, last)) = self.read().await else {
                sleep(RETRY).await;
                continue;
            };
            if text.len() > CHUNK_BYTES && room.is_none() {
                drop(text);
                room = self.app.streams.large_events.clone().acquire_owned().await.ok();
                continue;
            }
            self.after = last;
            if !text.is_empty() {
                return Bytes::from_owner(Chunk { text, _room: room });
            }
        }
    }

    /// The next events, and the last entry that they account for.
    async fn read(&mut self) -> Result<(String, Seq), Failure> {
        let _turn = self.app.streams.turn.lock().await;
        let mut snapshot = self.app.engine.snapshot().await?;
        self.head = snapshot.head.seq;
        let (mut text, mut last) = (String::new(), self.head.max(self.after));
        for Entry { seq, leaf, .. } in snapshot.entries(self.after, self.validator.as_ref(), CHUNK_ENTRIES).await? {
            // A leaf is compact JSON, so it is one line.
            let event = format!("id: {seq}\ndata: {leaf}\n\n");
            if !text.is_empty() && text.len() + event.len() > CHUNK_BYTES {
                break;
            }
            text += &event;
            last = seq;
        }
        Ok((text, last))
    }
}

/// It keeps its room until the last of its bytes is written to the socket.
struct Chunk {
    text: String,
    _room: Option<OwnedSemaphorePermit>,
}

impl AsRef<[u8]> for Chunk {
    fn as_ref(&self) -> &[u8] {
        self.text.as_bytes()
    }
}

//! The journal as server-sent events.
//!
//! A task for each stream reads a little and hands it over. The response's own future does no reading: it is not
//! polled while its client is slow, and would keep a database connection all that time.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::extract::{Request, State};
use axum::http::header::{ACCEPT, CACHE_CONTROL, CONTENT_TYPE};
use axum::http::{HeaderMap, HeaderName};
use axum::response::{IntoResponse, Response};
use futures_util::stream;
use tokio::sync::{Mutex, OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::time::{sleep, timeout};
use utoipa_axum::routes;

use super::client::Client;
use super::contract::{READ, Routes};
use super::events::{Filter, check_cursor};
use super::places::Places;
use super::{App, Limits, Listing, Problem};
use crate::rules::journal::{Entry, EventType};
use crate::rules::{Code, Failure, Refusal};
use crate::types::{Seq, ValidatorId};

const MEDIA_TYPE: &str = "text/event-stream";

/// When a client that was turned away should come again.
const TURNED_AWAY_SECONDS: u64 = 5;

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
    routes.add(routes!(stream_events), &[READ, &[Code::CursorAhead]])
}

/// What all streams share.
pub(super) struct Streams {
    places: Places,
    large_events: Arc<Semaphore>,
    /// A commit wakes every stream. They read in turn, which leaves the other connections to requests.
    turn: Mutex<()>,
}

impl Streams {
    pub fn new(limits: &Limits) -> Self {
        Self {
            places: Places::new(limits.max_connections / 4),
            large_events: Arc::new(Semaphore::new(LARGE_EVENTS)),
            turn: Mutex::new(()),
        }
    }

    pub fn open(&self) -> usize {
        self.places.taken()
    }
}

/// Follow the journal
///
/// Unnamed server-sent events, oldest first and without end: `id` is the `seq`, and `data` the event as `/events`
/// gives it. A quarter of the portal's connections may be streams. A browser's `EventSource` gives up on a 503, so a
/// request that accepts `text/event-stream` gets in its place a stream that ends at once, with a `retry`.
#[utoipa::path(
    get, path = "/events/stream", tag = "events",
    params(Filter, ("Last-Event-ID" = Option<u64>, Header, nullable = false, description = "Resume after this `seq`. It wins over `after`.")),
    responses((status = 200, description = "The stream.", body = String, content_type = "text/event-stream")),
)]
async fn stream_events(State(app): State<App>, list: Listing<Filter>, request: Request) -> Result<Response, Problem> {
    let (request, _) = request.into_parts();
    let after = last_event_id(&request.headers)?.or(list.filter.after).unwrap_or(0);
    let body = match open(app, Client::of(&request.extensions), list, after).await {
        Ok(body) => body,
        Err(problem) if problem.code != Code::Overloaded => return Err(problem),
        Err(problem) if !accepts_stream(&request.headers) => return Err(problem.retry_after(TURNED_AWAY_SECONDS)),
        Err(problem) => format!(": {}\nretry: {}\n\n", problem.detail, TURNED_AWAY_SECONDS * 1000).into(),
    };
    let headers = [
        (CONTENT_TYPE, MEDIA_TYPE),
        (CACHE_CONTROL, "no-store"),
        // Without it, nginx holds events back.
        (HeaderName::from_static("x-accel-buffering"), "no"),
    ];
    Ok((headers, body).into_response())
}

async fn open(app: App, client: Client, list: Listing<Filter>, after: Seq) -> Result<Body, Problem> {
    let (follower, warnings) = app.reads.run(client, Follower::start(app.clone(), list, after)).await??;
    let full = || Code::Overloaded.because("too many event streams are open; try again shortly, or poll /events");
    let place = app.streams.places.take(client).ok_or_else(full)?;
    let (sender, mut chunks) = mpsc::channel(1);
    let mut is_draining = app.is_draining.subscribe();
    tokio::spawn(async move {
        tokio::select! {
            _ = follower.feed(&sender, warnings) => {}
            () = sender.closed() => {}
            () = place.evicted() => {}
            _ = is_draining.wait_for(|is_draining| *is_draining) => {}
        }
    });
    let body = stream::poll_fn(move |context| chunks.poll_recv(context).map(|chunk| chunk.map(Ok::<_, Infallible>)));
    Ok(Body::from_stream(body))
}

fn accepts_stream(headers: &HeaderMap) -> bool {
    headers.get_all(ACCEPT).iter().any(|kinds| kinds.to_str().is_ok_and(|kinds| kinds.contains(MEDIA_TYPE)))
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
    kind: Option<EventType>,
}

impl Follower {
    /// Checks the request against the books, and gives its warnings too.
    async fn start(app: App, mut list: Listing<Filter>, after: Seq) -> Result<(Self, Vec<String>), Problem> {
        let validator = app.resolve_filter(list.filter.validator.take()).await?;
        let mut snapshot = app.engine.snapshot().await?;
        check_cursor(after, snapshot.head.seq)?;
        list.check_validator(&mut snapshot, validator.as_ref()).await?;
        Ok((Self { app, after, head: snapshot.head.seq, validator, kind: list.filter.kind }, list.warnings))
    }

    /// Ends only when the client has gone. The warnings go first, as comments.
    async fn feed(
        mut self,
        client: &mpsc::Sender<Bytes>,
        warnings: Vec<String>,
    ) -> Result<Infallible, mpsc::error::SendError<()>> {
        client.reserve().await?.send(COMMENT);
        for warning in warnings {
            client.reserve().await?.send(format!(": {warning}\n\n").into());
        }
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
        let (entries, searched_to) =
            snapshot.events(self.after, self.validator.as_ref(), self.kind, CHUNK_ENTRIES).await?;
        let mut text = String::new();
        let mut last = searched_to;
        for Entry { seq, leaf, .. } in entries {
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

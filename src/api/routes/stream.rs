//! The journal as server-sent events.
//!
//! Each stream has a task that reads a chunk of events and sends it to the response body. The body does not read for
//! itself: it is not polled while its client is slow, and would keep a database connection all that time.

use std::convert::Infallible;
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::extract::{Request, State};
use axum::http::header::{ACCEPT, CACHE_CONTROL, CONTENT_TYPE};
use axum::http::{HeaderMap, HeaderName};
use axum::response::{IntoResponse, Response};
use futures_util::stream;
use tokio::sync::{OwnedSemaphorePermit, mpsc};
use tokio::time::{sleep, timeout};
use utoipa_axum::routes;

use super::events::{Filter, check_cursor};
use crate::api::app::App;
use crate::api::extract::ListQuery;
use crate::api::limits::client::ClientAddress;
use crate::api::openapi::{READ, Routes};
use crate::api::problem::Problem;
use crate::rules::records::journal::{Entry, EventType};
use crate::rules::{Code, Failure, Refusal};
use crate::types::{Seq, ValidatorId};

const MEDIA_TYPE: &str = "text/event-stream";

/// How long a client should wait to reconnect when the portal is overloaded.
const RECONNECT_SECONDS: u64 = 5;

const KEEP_ALIVE: Duration = Duration::from_secs(15);
const EMPTY_COMMENT: Bytes = Bytes::from_static(b":\n\n");

/// A stream that has caught up pauses for this long, so that one read covers several commits.
const BATCH_DELAY: Duration = Duration::from_millis(100);
const RETRY_DELAY: Duration = Duration::from_secs(1);

const CHUNK_ENTRIES: usize = 64;
const CHUNK_BYTES: usize = 64 << 10;

pub(super) fn routes(routes: Routes) -> Routes {
    routes.add(routes!(stream_events), &[READ, &[Code::CursorAhead]])
}

/// Follow the journal
///
/// Unnamed server-sent events, oldest first and without end: `id` is the `seq`, and `data` the event as `/events`
/// gives it. A quarter of the portal's connections may be streams. A browser's `EventSource` gives up on a 503, so a
/// request that accepts `text/event-stream` gets, instead of a 503, a stream that ends at once, with a `retry`.
#[utoipa::path(
    get, path = "/events/stream", tag = "events",
    params(Filter, ("Last-Event-ID" = Option<u64>, Header, nullable = false, description = "Resume after this `seq`. It wins over `after`.")),
    responses((status = 200, description = "The stream.", body = String, content_type = "text/event-stream")),
)]
async fn stream_events(State(app): State<App>, list: ListQuery<Filter>, request: Request) -> Result<Response, Problem> {
    let (request, _) = request.into_parts();
    let after = last_event_id(&request.headers)?.or(list.filter.after).unwrap_or(0);
    let body = match open_stream(app, ClientAddress::of(&request.extensions), list, after).await {
        Ok(body) => body,
        Err(problem) if problem.code != Code::Overloaded => return Err(problem),
        Err(problem) if !accepts_stream(&request.headers) => return Err(problem.retry_after(RECONNECT_SECONDS)),
        Err(problem) => format!(": {}\nretry: {}\n\n", problem.detail, RECONNECT_SECONDS * 1000).into(),
    };
    let headers = [
        (CONTENT_TYPE, MEDIA_TYPE),
        (CACHE_CONTROL, "no-store"),
        // Without it, nginx holds events back.
        (HeaderName::from_static("x-accel-buffering"), "no"),
    ];
    Ok((headers, body).into_response())
}

async fn open_stream(app: App, client: ClientAddress, list: ListQuery<Filter>, after: Seq) -> Result<Body, Problem> {
    let (reader, warnings) = app.reads.run(client, EventReader::start(app.clone(), list, after)).await??;
    let full = || Code::Overloaded.because("too many event streams are open; try again shortly, or poll /events");
    let permit = app.streams.permits.take(client).ok_or_else(full)?;
    let (sender, mut chunks) = mpsc::channel(1);
    let mut is_draining = app.is_draining.subscribe();
    tokio::spawn(async move {
        tokio::select! {
            _ = reader.send_events(&sender, warnings) => {}
            () = sender.closed() => {}
            () = permit.evicted() => {}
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

struct EventReader {
    app: App,
    after: Seq,
    /// The journal's last entry, as last seen.
    head: Seq,
    validator: Option<ValidatorId>,
    kind: Option<EventType>,
}

impl EventReader {
    /// Checks the cursor and the filter against the books. Also returns the warnings about the query.
    async fn start(app: App, mut list: ListQuery<Filter>, after: Seq) -> Result<(Self, Vec<String>), Problem> {
        let validator = app.resolve_filter(list.filter.validator.take()).await?;
        let mut snapshot = app.engine.snapshot().await?;
        check_cursor(after, snapshot.head.seq)?;
        list.check_validator(&mut snapshot, validator.as_ref()).await?;
        Ok((Self { app, after, head: snapshot.head.seq, validator, kind: list.filter.kind }, list.warnings))
    }

    /// Ends only when the client has gone. The warnings go first, as comments.
    async fn send_events(
        mut self,
        client: &mpsc::Sender<Bytes>,
        warnings: Vec<String>,
    ) -> Result<Infallible, mpsc::error::SendError<()>> {
        client.reserve().await?.send(EMPTY_COMMENT);
        for warning in warnings {
            client.reserve().await?.send(format!(": {warning}\n\n").into());
        }
        loop {
            let slot = client.reserve().await?;
            slot.send(timeout(KEEP_ALIVE, self.next_chunk()).await.unwrap_or(EMPTY_COMMENT));
        }
    }

    /// Safe to cancel: it moves past events only in the step that returns them.
    async fn next_chunk(&mut self) -> Bytes {
        let mut large_event_permit = None;
        loop {
            if self.after >= self.head {
                sleep(BATCH_DELAY).await;
                self.app.engine.entry_after(self.after).await;
            }
            let Ok((text, last)) = self.read().await else {
                sleep(RETRY_DELAY).await;
                continue;
            };
            if text.len() > CHUNK_BYTES && large_event_permit.is_none() {
                drop(text);
                large_event_permit = self.app.streams.large_events.clone().acquire_owned().await.ok();
                continue;
            }
            self.after = last;
            if !text.is_empty() {
                return Bytes::from_owner(Chunk { text, _large_event_permit: large_event_permit });
            }
        }
    }

    /// The next events as text, and the `seq` after which the next read starts.
    async fn read(&mut self) -> Result<(String, Seq), Failure> {
        let _lock = self.app.streams.read_lock.lock().await;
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

/// Events on their way to a client. A large chunk holds its permit until its last byte is written to the socket.
struct Chunk {
    text: String,
    _large_event_permit: Option<OwnedSemaphorePermit>,
}

impl AsRef<[u8]> for Chunk {
    fn as_ref(&self) -> &[u8] {
        self.text.as_bytes()
    }
}

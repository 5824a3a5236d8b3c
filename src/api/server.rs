//! Accepting connections: a bounded number, shared fairly, none of which may sit idle, all drained on shutdown.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::body::Body;
use axum::extract::Request;
use axum::http::StatusCode;
use axum::http::header::CONTENT_LENGTH;
use axum::response::Response;
use http_body_util::BodyExt;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::{GracefulShutdown, Watcher};
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tower::Service;

use super::client::Client;
use super::places::{Place, Places};
use super::{App, Problem, problem};
use crate::rules::Code;

const DRAIN_TIMEOUT: Duration = Duration::from_secs(25);

/// The most that a connection buffers, which also bounds a request's headers.
const BUFFER_BYTES: usize = 64 << 10;

/// How many connections may wait for a place, for how long, and how often each looks for one.
const MAX_WAITING: usize = 32;
const MAX_WAIT: Duration = Duration::from_secs(15);
const WAIT_STEP: Duration = Duration::from_millis(50);

struct Server {
    app: App,
    router: Router,
    http: http1::Builder,
    places: Places,
    waiting: Semaphore,
}

/// Serves until `shutdown` completes, then finishes the requests that are under way.
pub(crate) async fn serve(app: &App, router: Router, listener: TcpListener, shutdown: impl Future<Output = ()>) {
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(app.limits.idle_timeout).max_buf_size(BUFFER_BYTES);
    let places = Places::new(app.limits.max_connections);
    let server = Arc::new(Server { app: app.clone(), router, http, places, waiting: Semaphore::new(MAX_WAITING) });
    let connections = GracefulShutdown::new();
    let mut shutdown = pin!(shutdown);
    let mut chores = JoinSet::new();
    chores.spawn({
        let app = app.clone();
        async move { app.reputations.sweep(&app.engine).await }
    });
    loop {
        let (stream, peer) = tokio::select! {
            accepted = accept(&listener) => accepted,
            () = &mut shutdown => break,
        };
        let place = server.take_place(peer);
        tokio::spawn(server.clone().connection(stream, peer, place, connections.watcher()));
    }
    drop(listener);
    tracing::info!("draining");
    app.is_draining.send_replace(true);
    if timeout(DRAIN_TIMEOUT, connections.shutdown()).await.is_err() {
        tracing::warn!("some requests were still under way at shutdown");
    }
}

async fn accept(listener: &TcpListener) -> (TcpStream, SocketAddr) {
    loop {
        match listener.accept().await {
            Ok(accepted) => return accepted,
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                sleep(Duration::from_millis(100)).await;
            }
        }
    }
}

impl Server {
    fn take_place(&self, peer: SocketAddr) -> Option<Place> {
        let client = Client::at(peer.ip());
        self.places.take(client).inspect(|place| place.mark_idle(client))
    }

    async fn wait_for_place(&self, peer: SocketAddr) -> Option<Place> {
        let _waiting = self.waiting.try_acquire().ok()?;
        let looking = async {
            loop {
                sleep(WAIT_STEP).await;
                if let Some(place) = self.take_place(peer) {
                    return place;
                }
            }
        };
        timeout(MAX_WAIT, looking).await.ok()
    }

    async fn connection(
        self: Arc<Self>,
        stream: TcpStream,
        peer: SocketAddr,
        mut place: Option<Place>,
        drain: Watcher,
    ) {
        if place.is_none() {
            place = self.wait_for_place(peer).await;
        }
        let Some(place) = place.map(Arc::new) else { return turn_away(stream).await };
        configure(&stream, self.app.limits.idle_timeout);
        let service = service_fn({
            let server = self.clone();
            let place = place.clone();
            move |request| server.respond(request, peer, place.clone())
        });
        tokio::select! {
            ended = drain.watch(self.http.serve_connection(TokioIo::new(stream), service)) => {
                if let Err(error) = ended {
                    tracing::debug!(%peer, %error, "a connection ended early");
                }
            }
            () = place.evicted() => tracing::debug!(%peer, "a connection was closed to make room for another"),
        }
    }

    fn respond(
        &self,
        mut request: Request<Incoming>,
        peer: SocketAddr,
        place: Arc<Place>,
    ) -> impl Future<Output = Result<Response, Infallible>> + use<> {
        let client = self.app.clients.identify(peer.ip(), request.headers());
        request.extensions_mut().insert(client);
        place.mark_busy(client);
        let busy = Busy { place, peer: Client::at(peer.ip()) };
        let response = self.router.clone().call(request);
        async move {
            let mut response = response.await?;
            // The router gives these the length of their empty body, which a cache takes for that of its copy.
            if matches!(response.status(), StatusCode::NOT_MODIFIED | StatusCode::NO_CONTENT) {
                response.headers_mut().remove(CONTENT_LENGTH);
            }
            Ok(response.map(|body| busy.until_sent(body)))
        }
    }
}

/// A request under way. Its connection is idle once this is dropped.
struct Busy {
    place: Arc<Place>,
    peer: Client,
}

impl Busy {
    fn until_sent(self, body: Body) -> Body {
        Body::new(body.map_err(move |error| {
            let _owned_by_the_body = &self;
            error
        }))
    }
}

impl Drop for Busy {
    fn drop(&mut self) {
        self.place.mark_idle(self.peer);
    }
}

/// Answers 503 without reading the request, and closes.
async fn turn_away(mut stream: TcpStream) {
    let refusal = Code::Overloaded.because("all connections are in use; close some of yours, or try again shortly");
    let body = serde_json::to_string(&Problem::from(refusal)).unwrap_or_default();
    let answer = format!(
        "HTTP/1.1 503 Service Unavailable\r\ncontent-type: {}\r\ncontent-length: {}\r\nretry-after: 1\r\n\
         connection: close\r\n\r\n{body}",
        problem::MEDIA_TYPE,
        body.len(),
    );
    let _ = timeout(WAIT_STEP, stream.write_all(answer.as_bytes())).await;
    // To close with unread bytes would reset the connection, and the client might not see the answer.
    let _ = stream.try_read(&mut [0; 4096]);
}

/// Neither option is needed to answer, so a socket that refuses one is served all the same.
fn configure(stream: &TcpStream, idle_timeout: Duration) {
    let _ = stream.set_nodelay(true);
    // It closes a connection whose client has stopped reading its answer.
    #[cfg(target_os = "linux")]
    let _ = socket2::SockRef::from(stream).set_tcp_user_timeout(Some(idle_timeout));
    #[cfg(not(target_os = "linux"))]
    let _ = idle_timeout;
}

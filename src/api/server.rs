//! The connection loop. It bounds the number of connections, closes idle ones, and drains them all on shutdown.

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

use super::app::App;
use super::limits::client::ClientAddress;
use super::limits::permits::{Permit, PermitPool};
use super::problem::{self, Problem};
use crate::rules::Code;

const DRAIN_TIMEOUT: Duration = Duration::from_secs(25);

/// The most that a connection buffers, which also bounds a request's headers.
const BUFFER_BYTES: usize = 64 << 10;

/// How many connections may wait for a permit, for how long, and how often each tries to take one.
const MAX_WAITING: usize = 32;
const MAX_WAIT: Duration = Duration::from_secs(15);
const WAIT_STEP: Duration = Duration::from_millis(50);

struct Server {
    app: App,
    router: Router,
    http: http1::Builder,
    permits: PermitPool,
    waiting: Semaphore,
}

/// Serves until `shutdown` completes, then finishes the requests that are under way.
pub(crate) async fn serve(app: &App, router: Router, listener: TcpListener, shutdown: impl Future<Output = ()>) {
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(app.limits.idle_timeout).max_buf_size(BUFFER_BYTES);
    let permits = PermitPool::new(app.limits.max_connections);
    let server = Arc::new(Server { app: app.clone(), router, http, permits, waiting: Semaphore::new(MAX_WAITING) });
    let connections = GracefulShutdown::new();
    let mut shutdown = pin!(shutdown);
    let mut background = JoinSet::new();
    background.spawn({
        let app = app.clone();
        async move { app.reputations.sweep(&app.engine).await }
    });
    loop {
        let (stream, peer) = tokio::select! {
            accepted = accept(&listener) => accepted,
            () = &mut shutdown => break,
        };
        let permit = server.take_permit(peer);
        tokio::spawn(server.clone().serve_connection(stream, peer, permit, connections.watcher()));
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
    fn take_permit(&self, peer: SocketAddr) -> Option<Permit> {
        let client = ClientAddress::at(peer.ip());
        self.permits.take(client).inspect(|permit| permit.mark_idle(client))
    }

    async fn wait_for_permit(&self, peer: SocketAddr) -> Option<Permit> {
        let _waiting = self.waiting.try_acquire().ok()?;
        let retrying = async {
            loop {
                sleep(WAIT_STEP).await;
                if let Some(permit) = self.take_permit(peer) {
                    return permit;
                }
            }
        };
        timeout(MAX_WAIT, retrying).await.ok()
    }

    async fn serve_connection(
        self: Arc<Self>,
        stream: TcpStream,
        peer: SocketAddr,
        mut permit: Option<Permit>,
        drain: Watcher,
    ) {
        if permit.is_none() {
            permit = self.wait_for_permit(peer).await;
        }
        let Some(permit) = permit.map(Arc::new) else { return refuse_connection(stream).await };
        configure(&stream, self.app.limits.idle_timeout);
        let service = service_fn({
            let server = self.clone();
            let permit = permit.clone();
            move |request| server.respond(request, peer, permit.clone())
        });
        tokio::select! {
            ended = drain.watch(self.http.serve_connection(TokioIo::new(stream), service)) => {
                if let Err(error) = ended {
                    tracing::debug!(%peer, %error, "a connection ended early");
                }
            }
            () = permit.evicted() => tracing::debug!(%peer, "a connection was closed to make room for another"),
        }
    }

    fn respond(
        &self,
        mut request: Request<Incoming>,
        peer: SocketAddr,
        permit: Arc<Permit>,
    ) -> impl Future<Output = Result<Response, Infallible>> + use<> {
        let client = ClientAddress::behind_proxies(peer.ip(), request.headers(), &self.app.limits.trusted_proxies);
        request.extensions_mut().insert(client);
        permit.mark_busy(client);
        let busy = BusyGuard { permit, peer: ClientAddress::at(peer.ip()) };
        let response = self.router.clone().call(request);
        async move {
            let mut response = response.await?;
            // The router sets `Content-Length: 0` on these, which a cache would take for the length of its copy.
            if matches!(response.status(), StatusCode::NOT_MODIFIED | StatusCode::NO_CONTENT) {
                response.headers_mut().remove(CONTENT_LENGTH);
            }
            Ok(response.map(|body| busy.until_sent(body)))
        }
    }
}

/// Lives as long as a request is under way. Dropping it marks the connection as idle.
struct BusyGuard {
    permit: Arc<Permit>,
    peer: ClientAddress,
}

impl BusyGuard {
    /// Moves the guard into the response body, so that it is dropped when the body has been sent.
    fn until_sent(self, body: Body) -> Body {
        Body::new(body.map_err(move |error| {
            let _owned_by_the_body = &self;
            error
        }))
    }
}

impl Drop for BusyGuard {
    fn drop(&mut self) {
        self.permit.mark_idle(self.peer);
    }
}

/// Answers 503 without reading the request, and closes.
async fn refuse_connection(mut stream: TcpStream) {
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

/// Sets the socket options. Neither is essential, so errors are ignored.
fn configure(stream: &TcpStream, idle_timeout: Duration) {
    let _ = stream.set_nodelay(true);
    // It closes a connection whose client has stopped reading its answer.
    #[cfg(target_os = "linux")]
    let _ = socket2::SockRef::from(stream).set_tcp_user_timeout(Some(idle_timeout));
    #[cfg(not(target_os = "linux"))]
    let _ = idle_timeout;
}

//! Accepting connections: a bounded number, none of which may sit idle, all drained on shutdown.

use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::{ConnectInfo, Request};
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::JoinSet;
use tower::Service;

use super::{App, reputation};

const DRAIN_TIMEOUT: Duration = Duration::from_secs(25);

/// The most that a connection buffers, which also bounds a request's headers.
const BUFFER_BYTES: usize = 64 << 10;

/// Serves until `shutdown` completes, then finishes the requests that are under way.
pub(crate) async fn serve(app: &App, router: Router, listener: TcpListener, shutdown: impl Future<Output = ()>) {
    let (places, connections) = (Arc::new(Semaphore::new(app.limits.max_connections)), GracefulShutdown::new());
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(app.limits.idle_timeout).max_buf_size(BUFFER_BYTES);
    let (mut shutdown, mut chores) = (pin!(shutdown), JoinSet::new());
    chores.spawn(reputation::sweep(app.clone()));
    loop {
        let (stream, peer, place) = tokio::select! {
            accepted = accept(&listener, &places) => accepted,
            () = &mut shutdown => break,
        };
        configure(&stream, app.limits.idle_timeout);
        let router = router.clone();
        let service = service_fn(move |mut request: Request<Incoming>| {
            request.extensions_mut().insert(ConnectInfo(peer));
            router.clone().call(request)
        });
        let connection = connections.watch(http.serve_connection(TokioIo::new(stream), service));
        tokio::spawn(async move {
            if let Err(error) = connection.await {
                tracing::debug!(%peer, %error, "a connection ended early");
            }
            drop(place);
        });
    }
    drop(listener);
    tracing::info!("draining");
    app.is_draining.send_replace(true);
    if tokio::time::timeout(DRAIN_TIMEOUT, connections.shutdown()).await.is_err() {
        tracing::warn!("some requests were still under way at shutdown");
    }
}

async fn accept(
    listener: &TcpListener,
    places: &Arc<Semaphore>,
) -> (TcpStream, SocketAddr, Option<OwnedSemaphorePermit>) {
    let place = places.clone().acquire_owned().await.ok();
    loop {
        match listener.accept().await {
            Ok((stream, peer)) => return (stream, peer, place),
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }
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

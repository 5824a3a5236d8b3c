//! A loopback server that stands in for a receiver or a peer.

use std::net::TcpListener;
use std::sync::Arc;

use axum::Router;
use axum::http::{HeaderMap, Uri};
use axum::response::Response;
use tokio::runtime::Runtime;

pub struct Mock {
    pub url: String,
    _runtime: Runtime,
}

impl Mock {
    /// Where `answer` gives None, the request is left hanging.
    pub fn start(answer: impl Fn(Uri, HeaderMap, String) -> Option<Response> + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let answer = Arc::new(answer);
        let router = Router::new().fallback(async move |uri: Uri, headers: HeaderMap, body: String| {
            match answer(uri, headers, body) {
                Some(response) => response,
                None => std::future::pending().await,
            }
        });
        let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap();
        runtime.spawn(async { axum::serve(tokio::net::TcpListener::from_std(listener).unwrap(), router).await });
        Self { url, _runtime: runtime }
    }
}

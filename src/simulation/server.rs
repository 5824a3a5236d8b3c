//! The stand-in node on loopback: JSON-RPC by GET and POST, and `Vote` events on a websocket.

use std::collections::HashMap;
use std::io;
use std::net::Ipv4Addr;

use axum::extract::{Path, Query, Request, State};
use axum::http::header::{CONNECTION, SEC_WEBSOCKET_ACCEPT, SEC_WEBSOCKET_KEY, UPGRADE};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use futures_util::{SinkExt, StreamExt};
use hyper::upgrade::OnUpgrade;
use hyper_util::rt::TokioIo;
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tokio::task::JoinHandle;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::handshake::derive_accept_key;
use tokio_tungstenite::tungstenite::protocol::{Message, Role};

use super::Node;

/// A node that is being served. It takes no new connection once this is dropped.
pub(crate) struct Server {
    pub url: String,
    task: JoinHandle<io::Result<()>>,
}

impl Drop for Server {
    fn drop(&mut self) {
        self.task.abort();
    }
}

impl Node {
    /// Serves the node on a free loopback port.
    pub async fn serve(&self) -> io::Result<Server> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let url = format!("http://{}", listener.local_addr()?);
        let router = Router::new()
            .route("/", post(call_by_post))
            .route("/websocket", get(websocket))
            .route("/{method}", get(call_by_get))
            .with_state(self.clone());
        Ok(Server { url, task: tokio::spawn(axum::serve(listener, router).into_future()) })
    }
}

async fn call_by_post(State(node): State<Node>, body: String) -> Json<Value> {
    let call: Value = serde_json::from_str(&body).unwrap_or_default();
    reply(&call["id"], node.answer(call["method"].as_str().unwrap_or_default(), &call["params"]))
}

async fn call_by_get(
    State(node): State<Node>,
    Path(method): Path<String>,
    Query(params): Query<HashMap<String, String>>,
) -> (StatusCode, Json<Value>) {
    let outcome = node.answer(&method, &json!(params));
    let status = if outcome.is_ok() { StatusCode::OK } else { StatusCode::INTERNAL_SERVER_ERROR };
    (status, reply(&json!(-1), outcome))
}

fn reply(id: &Value, outcome: Result<Value, String>) -> Json<Value> {
    Json(match outcome {
        Ok(result) => json!({"jsonrpc": "2.0", "id": id, "result": result}),
        Err(text) => {
            json!({"jsonrpc": "2.0", "id": id, "error": {"code": -32603, "message": "Internal error", "data": text}})
        }
    })
}

async fn websocket(State(node): State<Node>, request: Request) -> Response {
    let Some(key) = request.headers().get(SEC_WEBSOCKET_KEY).map(HeaderValue::as_bytes) else {
        return StatusCode::BAD_REQUEST.into_response();
    };
    let accept = derive_accept_key(key);
    tokio::spawn(publish_votes(node, hyper::upgrade::on(request)));
    let headers = [(CONNECTION, "Upgrade"), (UPGRADE, "websocket"), (SEC_WEBSOCKET_ACCEPT, accept.as_str())];
    (StatusCode::SWITCHING_PROTOCOLS, headers).into_response()
}

/// Treats the first message as a subscription to votes, and sends votes until the connection fails or lags.
async fn publish_votes(node: Node, upgrade: OnUpgrade) -> anyhow::Result<()> {
    let mut socket = WebSocketStream::from_raw_socket(TokioIo::new(upgrade.await?), Role::Server, None).await;
    let Some(message) = socket.next().await else { return Ok(()) };
    let call: Value = serde_json::from_slice(&message?.into_data())?;
    let mut votes = node.votes.subscribe();
    let mut result = json!({});
    loop {
        socket.send(Message::text(reply(&call["id"], Ok(result)).to_string())).await?;
        let vote: Value = serde_json::from_str(&votes.recv().await?.to_json())?;
        result =
            json!({"query": "tm.event='Vote'", "data": {"type": "tendermint/event/Vote", "value": {"Vote": vote}}});
    }
}

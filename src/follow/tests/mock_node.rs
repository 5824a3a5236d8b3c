//! A simulated node on loopback, whose answers a test can change.

use std::sync::{Arc, Mutex};

use axum::Router;
use axum::body::Body;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::post;
use bytes::Bytes;
use futures_util::{StreamExt, stream};
use tokio::net::TcpListener;

use super::*;

/// The secret part of every node's URL.
pub const TOKEN: &str = "s3cr3t-t0k3n";

pub enum Reply {
    /// A result, or the text of an error.
    Rpc(Result<Value, String>),
    Http(u16, String),
    Late(Duration, Result<Value, String>),
    /// This text, and then spaces without end.
    Endless(&'static str),
}

type Behaviour = Box<dyn FnMut(&str, Result<Value, String>) -> Reply + Send>;

#[derive(Clone)]
pub struct MockNode {
    pub url: String,
    pub node: Node,
    behaviour: Arc<Mutex<Behaviour>>,
    calls: Arc<Mutex<Vec<String>>>,
}

impl MockNode {
    /// It has no websocket, and ends with the test's runtime.
    pub async fn of(chain: &Chain) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let mock = Self {
            url: format!("http://{}/{TOKEN}", listener.local_addr().unwrap()),
            node: Node::new(chain.clone()),
            behaviour: Arc::new(Mutex::new(Box::new(|_, answer| Reply::Rpc(answer)))),
            calls: Arc::default(),
        };
        let served = mock.clone();
        let router = Router::new().route(&format!("/{TOKEN}"), post(move |call: String| served.clone().answer(call)));
        tokio::spawn(axum::serve(listener, router).into_future());
        mock
    }

    /// `behaviour` is given each call's method and its true answer.
    pub fn behave(&self, behaviour: impl FnMut(&str, Result<Value, String>) -> Reply + Send + 'static) {
        *self.behaviour.lock().unwrap() = Box::new(behaviour);
    }

    /// Edits each result of one method.
    pub fn tamper(&self, edited: &'static str, edit: impl Fn(&mut Value) + Send + 'static) {
        self.behave(move |method, mut answer| {
            answer.iter_mut().filter(|_| method == edited).for_each(&edit);
            Reply::Rpc(answer)
        });
    }

    pub fn recover(&self) {
        self.behave(|_, answer| Reply::Rpc(answer));
    }

    pub fn serve(&self, chain: &Chain) {
        *self.node.chain() = chain.clone();
    }

    pub fn calls(&self, method: &str) -> usize {
        self.calls.lock().unwrap().iter().filter(|called| *called == method).count()
    }

    async fn answer(self, call: String) -> Response {
        let call: Value = serde_json::from_str(&call).unwrap();
        let method = call["method"].as_str().unwrap();
        self.calls.lock().unwrap().push(method.into());
        let reply = self.behaviour.lock().unwrap()(method, self.node.answer(method, &call["params"]));
        match reply {
            Reply::Rpc(answer) => rpc(answer),
            Reply::Http(status, body) => (StatusCode::from_u16(status).unwrap(), body).into_response(),
            Reply::Late(delay, answer) => {
                tokio::time::sleep(delay).await;
                rpc(answer)
            }
            Reply::Endless(start) => {
                let chunks = stream::iter([Bytes::from(start)]).chain(stream::repeat(Bytes::from(vec![b' '; 1 << 16])));
                Body::from_stream(chunks.map(Ok::<_, std::io::Error>)).into_response()
            }
        }
    }
}

fn rpc(answer: Result<Value, String>) -> Response {
    let body = match answer {
        Ok(result) => json!({"jsonrpc": "2.0", "id": 1, "result": result}),
        Err(text) => {
            json!({"jsonrpc": "2.0", "id": 1, "error": {"code": -32603, "message": "Internal error", "data": text}})
        }
    };
    axum::Json(body).into_response()
}

//! A node's `Vote` events, over its websocket.

use std::time::Duration;

use futures_util::{SinkExt, StreamExt};
use reqwest::header::{CONNECTION, SEC_WEBSOCKET_KEY, SEC_WEBSOCKET_VERSION, UPGRADE};
use reqwest::{StatusCode, Upgraded};
use serde_json::json;
use serde_json::value::RawValue;
use tokio::time::timeout;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::handshake::client::generate_key;
use tokio_tungstenite::tungstenite::protocol::{Message, Role, WebSocketConfig};

use super::client::RpcClient;
use super::transport::{CallLimits, RpcError};
use crate::formats::cometbft::Vote;

/// A vote's extension may take 1 MiB, before base64.
const MAX_EVENT_BYTES: usize = 3 << 20;

/// A node pings every 27 s.
const SILENCE: Duration = Duration::from_secs(70);

pub(crate) struct VoteSubscription(WebSocketStream<Upgraded>);

#[derive(serde::Deserialize)]
struct Answer<'a> {
    #[serde(borrow)]
    result: Option<Event<'a>>,
    #[serde(borrow)]
    error: Option<&'a RawValue>,
}

#[derive(serde::Deserialize)]
struct Event<'a> {
    #[serde(borrow)]
    data: Option<EventData<'a>>,
}

#[derive(serde::Deserialize)]
struct EventData<'a> {
    #[serde(borrow)]
    value: VoteEvent<'a>,
}

#[derive(serde::Deserialize)]
struct VoteEvent<'a> {
    #[serde(borrow, alias = "Vote")]
    vote: &'a RawValue,
}

impl RpcClient {
    pub async fn subscribe_to_votes(&self) -> Result<VoteSubscription, RpcError> {
        let late = |_| RpcError::NoAnswer("its websocket did not open in time".into());
        timeout(CallLimits::ORDINARY.time, self.subscribe()).await.map_err(late)?
    }

    async fn subscribe(&self) -> Result<VoteSubscription, RpcError> {
        let mut url = self.transport.url.clone();
        url.set_path(&format!("{}/websocket", self.transport.url.path().trim_end_matches('/')));
        let request = self.transport.client.get(url).header(CONNECTION, "Upgrade").header(UPGRADE, "websocket");
        let request = request.header(SEC_WEBSOCKET_VERSION, "13").header(SEC_WEBSOCKET_KEY, generate_key());
        let response = request.send().await.map_err(|error| self.transport.no_answer(error))?;
        if response.status() != StatusCode::SWITCHING_PROTOCOLS {
            return Err(RpcError::NoAnswer(format!("it answered /websocket with HTTP {}", response.status())));
        }
        let connection = response.upgrade().await.map_err(|error| self.transport.no_answer(error))?;
        let limit = Some(MAX_EVENT_BYTES);
        let config = WebSocketConfig::default().max_message_size(limit).max_frame_size(limit);
        let mut socket = WebSocketStream::from_raw_socket(connection, Role::Client, Some(config)).await;
        let call = json!({"jsonrpc": "2.0", "id": 1, "method": "subscribe", "params": {"query": "tm.event='Vote'"}});
        socket.send(Message::text(call.to_string())).await.map_err(broken)?;
        Ok(VoteSubscription(socket))
    }
}

impl VoteSubscription {
    /// The next message's vote, or None if it holds none. After an error the subscription is of no more use.
    pub async fn next(&mut self) -> Result<Option<Vote>, RpcError> {
        let message = timeout(SILENCE, self.0.next()).await.map_err(|_| broken("it fell silent"))?;
        let Message::Text(text) = message.ok_or_else(|| broken("it was closed"))?.map_err(broken)? else {
            return Ok(None);
        };
        match serde_json::from_str(&text) {
            // A node cancels a subscription that lags, and leaves the socket open.
            Ok(Answer { error: Some(_), .. }) => Err(broken("the node refused or cancelled the subscription")),
            Ok(Answer { result: Some(Event { data: Some(data) }), .. }) => {
                Ok(Vote::from_json(data.value.vote.get()).ok())
            }
            _ => Ok(None),
        }
    }
}

fn broken(why: impl std::fmt::Display) -> RpcError {
    RpcError::NoAnswer(format!("its websocket ended: {why}"))
}

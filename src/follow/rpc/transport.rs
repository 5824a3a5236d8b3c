//! One JSON-RPC call over HTTP, bounded in time and size.

use std::sync::atomic::{AtomicI64, Ordering};
use std::time::Duration;

use reqwest::header::CONTENT_TYPE;
use reqwest::{Client, Response, StatusCode, Url};
use serde_json::{Value, json};
use tokio::time::{sleep, timeout};

use super::transactions::TransactionFilter;
use crate::crypto::{Json, Malformed};
use crate::engine::offload;
use crate::http_client;
use crate::types::{InvalidValue, Timestamp, excerpt, printable};

/// The most of an answer that is kept. A commit of 10,000 validators fits, and so does a block's evidence.
const MAX_KEPT_BYTES: usize = 4 << 20;

/// The waits before a call that was rate-limited is sent again, unless the node names its own.
const RATE_LIMIT_WAITS: [Duration; 4] =
    [Duration::from_millis(100), Duration::from_millis(400), Duration::from_secs(1), Duration::from_secs(2)];

/// A longer wait that a node asks for ends the call, so that another node is tried.
const MAX_RATE_LIMIT_WAIT: Duration = Duration::from_secs(2);

/// A node counts as rate-limited for this long after it has answered 429.
const RATE_LIMIT_MEMORY_SECONDS: u64 = 60;

/// Why a call gave no result. No message holds any part of the node's URL.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum RpcError {
    /// What came back, if anything, was no JSON-RPC answer.
    #[error("{0}")]
    NoAnswer(String),
    #[error("it limits the rate of requests (HTTP 429); use a node of your own, or add another")]
    RateLimited { wait: Option<Duration> },
    /// The node answered with an error, as it does for a height that it has pruned or not reached.
    #[error("{0}")]
    Refused(String),
    /// The result is not what the method gives.
    #[error("{0}")]
    Malformed(String),
}

/// The limits on one call.
#[derive(Clone, Copy)]
pub(super) struct CallLimits {
    /// For a request and its whole answer, however slowly that arrives.
    pub time: Duration,
    /// What may be received, transactions included.
    pub bytes: usize,
}

impl CallLimits {
    pub const STATUS: Self = Self { time: Duration::from_secs(5), bytes: 64 << 10 };
    pub const ORDINARY: Self = Self { time: Duration::from_secs(10), bytes: MAX_KEPT_BYTES };
    pub const PAGE: Self = Self { bytes: 512 << 10, ..Self::ORDINARY };
    /// The protocol allows a block of 100 MiB, which grows by a third in base64.
    pub const BLOCK: Self = Self { time: Duration::from_secs(30), bytes: 150 << 20 };
}

pub(super) struct Transport {
    pub url: Url,
    pub client: Client,
    /// Until when the node counts as limiting the rate, in Unix milliseconds.
    limited_until: AtomicI64,
}

impl Transport {
    pub fn new(url: &str) -> Result<Self, InvalidValue> {
        let invalid = |why: &dyn std::fmt::Display| {
            InvalidValue(format!("{why}; write the address of its RPC, like http://127.0.0.1:26657"))
        };
        // A node's own configuration spells its RPC address with tcp://.
        let url = url.trim();
        let url = url.strip_prefix("tcp://").map_or_else(|| url.to_owned(), |rest| format!("http://{rest}"));
        let url = Url::parse(&url).map_err(|why| invalid(&why))?;
        if !matches!(url.scheme(), "http" | "https") {
            return Err(invalid(&"it starts with neither http:// nor https://"));
        }
        let client = http_client::builder(&url).build();
        let client = client.map_err(|error| InvalidValue(http_client::describe(error, &url)))?;
        Ok(Self { url, client, limited_until: AtomicI64::new(0) })
    }

    pub fn is_rate_limited(&self) -> bool {
        Timestamp::now().as_millis() < self.limited_until.load(Ordering::Relaxed)
    }

    /// Calls `method`, and parses its result with `read`. A large answer is parsed off the async threads.
    pub async fn call<T: Send + 'static>(
        &self,
        method: &'static str,
        params: Value,
        limits: CallLimits,
        read: impl FnOnce(&Json<'_>) -> Result<T, Malformed> + Send + 'static,
    ) -> Result<T, RpcError> {
        let request = json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params}).to_string();
        let (status, body) = self.exchange_with_retries(method, &request, limits).await?;
        let outcome = offload(body.len(), move || read_answer(method, status, &body, read)).await;
        match outcome.map_err(|_| RpcError::Malformed(format!("its answer to {method} cannot be read")))? {
            Err(RpcError::Refused(text)) => Err(RpcError::Refused(self.redact(&text))),
            Err(RpcError::Malformed(text)) => Err(RpcError::Malformed(self.redact(&text))),
            outcome => outcome,
        }
    }

    /// Removes the parts of the URL from a node's text, since a gateway may quote the request.
    pub fn redact(&self, text: &str) -> String {
        let url = &self.url;
        let query = url.query().unwrap_or_default().split(['&', '=']);
        let parts = [url.host_str().unwrap_or_default(), url.username(), url.password().unwrap_or_default()];
        let parts = parts.into_iter().chain(url.path().split('/')).chain(query).filter(|part| part.len() > 3);
        printable(&parts.fold(text.to_owned(), |text, part| text.replace(part, "…")))
    }

    async fn exchange_with_retries(
        &self,
        method: &str,
        request: &str,
        limits: CallLimits,
    ) -> Result<(StatusCode, Vec<u8>), RpcError> {
        let mut waits = RATE_LIMIT_WAITS.into_iter();
        loop {
            let late = |_| RpcError::NoAnswer(format!("it did not answer {method} in {} s", limits.time.as_secs()));
            let outcome = timeout(limits.time, self.exchange(method, request, limits)).await.map_err(late)?;
            let Err(RpcError::RateLimited { wait: asked }) = outcome else { return outcome };
            let until = Timestamp::now().plus_seconds(RATE_LIMIT_MEMORY_SECONDS);
            self.limited_until.store(until.as_millis(), Ordering::Relaxed);
            match waits.next().map(|wait| wait.max(asked.unwrap_or_default())) {
                Some(wait) if wait <= MAX_RATE_LIMIT_WAIT => sleep(wait).await,
                _ => return outcome,
            }
        }
    }

    async fn exchange(
        &self,
        method: &str,
        request: &str,
        limits: CallLimits,
    ) -> Result<(StatusCode, Vec<u8>), RpcError> {
        // By POST, since a cache may keep the answer to a GET for a day, also that of a commit which was not final.
        let request =
            self.client.post(self.url.clone()).header(CONTENT_TYPE, "application/json").body(request.to_owned());
        let response = request.send().await.map_err(|error| self.no_answer(error))?;
        if response.status() == StatusCode::TOO_MANY_REQUESTS {
            return Err(RpcError::RateLimited { wait: http_client::retry_after(response.headers()) });
        }
        Ok((response.status(), self.receive(method, response, limits).await?))
    }

    async fn receive(&self, method: &str, mut response: Response, limits: CallLimits) -> Result<Vec<u8>, RpcError> {
        let too_large = |limit: usize| RpcError::NoAnswer(format!("its answer to {method} is over {limit} bytes"));
        let mut filter = TransactionFilter::default();
        let mut received = 0;
        while let Some(chunk) = response.chunk().await.map_err(|error| self.no_answer(error))? {
            received += chunk.len();
            if received > limits.bytes {
                return Err(too_large(limits.bytes));
            }
            filter.push(&chunk);
            if filter.kept.len() > MAX_KEPT_BYTES {
                return Err(too_large(MAX_KEPT_BYTES));
            }
        }
        Ok(filter.kept)
    }

    pub fn no_answer(&self, error: reqwest::Error) -> RpcError {
        RpcError::NoAnswer(format!("it cannot be reached: {}", http_client::describe(error, &self.url)))
    }
}

fn read_answer<T>(
    method: &str,
    status: StatusCode,
    body: &[u8],
    read: impl FnOnce(&Json<'_>) -> Result<T, Malformed>,
) -> Result<T, RpcError> {
    let answer = str::from_utf8(body).ok().and_then(|text| Json::parse(text).ok()).unwrap_or(Json::Null);
    let member = |name| answer.get(name).filter(|value| !matches!(value, Json::Null));
    if let Some(error) = member("error") {
        return Err(RpcError::Refused(format!("it refused {method}: {}", error_text(error))));
    }
    match member("result") {
        Some(result) => read(result).map_err(|why| RpcError::Malformed(format!("its answer to {method}: {why}"))),
        None if answer.get("result").is_some() => Err(RpcError::Refused(format!("its answer to {method} is empty"))),
        None if status.is_redirection() => {
            Err(RpcError::NoAnswer(format!("it answered {status}; redirects are not followed, so name the final URL")))
        }
        None if !status.is_success() => Err(RpcError::NoAnswer(format!("it answered {method} with HTTP {status}"))),
        None => Err(RpcError::NoAnswer(format!(
            "its answer to {method} is not JSON-RPC; name a CometBFT node's RPC, which is usually on port 26657"
        ))),
    }
}

/// A node puts the cause in `data`, under a `message` that is always the same.
fn error_text(error: &Json<'_>) -> String {
    let texts = [error.get("data"), error.get("message"), Some(error)];
    let text = texts.into_iter().flatten().filter_map(Json::as_str).find(|text| !text.is_empty());
    text.map_or_else(|| excerpt(&error.to_value().to_string()), str::to_owned)
}

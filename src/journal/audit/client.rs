//! Reading from the portal under audit. No answer is trusted, not even for its size.

use std::str::FromStr;
use std::time::Duration;

use reqwest::header::{HeaderMap, HeaderName};
use reqwest::{Client, StatusCode, Url};
use serde::Deserialize;
use tokio::sync::mpsc;

use crate::crypto::from_base64;
use crate::http_client;
use crate::journal::encoding::MAX_TEXT_BYTES;
use crate::journal::finding::{AuditError, Finding};
use crate::rules::{Code, Failure};
use crate::types::{Seq, Timestamp, printable};
use crate::views::Page;
use crate::views::events::{AS_OF_SEQ, AS_OF_TIME};

const TIMEOUT: Duration = Duration::from_secs(300);

/// The pauses before a read is tried again: a busy portal turns some away, and a long audit outlives a connection.
const RETRY_MILLIS: [u64; 4] = [100, 400, 1000, 2000];

#[derive(Clone)]
pub(super) struct AuditClient {
    client: Client,
    /// The portal's URL, with no trailing slash.
    base: String,
}

pub(super) struct PortalResponse {
    pub text: String,
    path: String,
    headers: HeaderMap,
}

/// A request that brought no usable response.
struct RequestError {
    why: String,
    /// Whether the request is worth retrying.
    is_transient: bool,
}

impl RequestError {
    fn permanent(why: String) -> Self {
        Self { why, is_transient: false }
    }
}

impl From<reqwest::Error> for RequestError {
    fn from(error: reqwest::Error) -> Self {
        Self {
            is_transient: !error.is_timeout() && !error.is_connect(),
            why: http_client::causes(&error.without_url()),
        }
    }
}

fn unreadable(path: &str, why: impl std::fmt::Display) -> Failure {
    Failure::new(printable(&format!("GET {path}: {why}")))
}

impl PortalResponse {
    /// The entry and the time that the answer says it reflects.
    pub fn as_of(&self) -> Result<(Seq, Timestamp), Failure> {
        Ok((self.header(AS_OF_SEQ)?, self.header(AS_OF_TIME)?))
    }

    fn header<T: FromStr>(&self, name: HeaderName) -> Result<T, Failure> {
        let value = self.headers.get(&name).and_then(|value| value.to_str().ok()?.parse().ok());
        value.ok_or_else(|| unreadable(&self.path, format!("it has no valid {name} header; a proxy must pass that on")))
    }

    pub fn unreadable(&self, why: impl std::fmt::Display) -> Failure {
        unreadable(&self.path, why)
    }
}

impl AuditClient {
    pub fn new(client: Client, url: &Url) -> Self {
        Self { client, base: url.as_str().trim_end_matches('/').into() }
    }

    pub async fn get(&self, path: &str) -> Result<PortalResponse, Failure> {
        self.find(path).await?.ok_or_else(|| unreadable(path, "the answer is 404 Not Found"))
    }

    /// None if the portal itself says that there is no such thing. A proxy's 404 is a failure to reach it.
    pub async fn find(&self, path: &str) -> Result<Option<PortalResponse>, Failure> {
        let mut pauses = RETRY_MILLIS.into_iter();
        loop {
            let error = match self.try_get(path).await {
                Ok(found) => return Ok(found),
                Err(error) => error,
            };
            let pause = pauses.next().filter(|_| error.is_transient).ok_or_else(|| unreadable(path, error.why))?;
            tokio::time::sleep(Duration::from_millis(pause)).await;
        }
    }

    async fn try_get(&self, path: &str) -> Result<Option<PortalResponse>, RequestError> {
        #[derive(Deserialize)]
        struct ProblemBody {
            code: Code,
        }
        let mut response = self.client.get(format!("{}{path}", self.base)).timeout(TIMEOUT).send().await?;
        let status = response.status();
        let headers = std::mem::take(response.headers_mut());
        let body = http_client::read_body(response, MAX_TEXT_BYTES).await?;
        let body =
            body.ok_or_else(|| RequestError::permanent(format!("the answer is over {} MiB", MAX_TEXT_BYTES >> 20)))?;
        if status == StatusCode::OK {
            let text =
                String::from_utf8(body).map_err(|_| RequestError::permanent("the answer is not UTF-8".into()))?;
            return Ok(Some(PortalResponse { text, path: path.into(), headers }));
        }
        if status == StatusCode::NOT_FOUND
            && serde_json::from_slice(&body).is_ok_and(|problem: ProblemBody| problem.code == Code::NotFound)
        {
            return Ok(None);
        }
        let is_transient = status == StatusCode::TOO_MANY_REQUESTS || status.is_server_error();
        Err(RequestError { why: format!("the answer is {status}"), is_transient })
    }

    /// The leaves of entries `after + 1` to `until`, in pages. The next is fetched while one is being replayed.
    pub fn leaves(&self, mut after: Seq, until: Seq) -> mpsc::Receiver<Result<Vec<String>, AuditError>> {
        let portal = self.clone();
        let (pages, receiver) = mpsc::channel(1);
        tokio::spawn(async move {
            while after < until {
                let page = portal.page(after, until).await;
                after = page.as_ref().map_or(until, |leaves| after + leaves.len() as u64);
                if pages.send(page).await.is_err() {
                    break;
                }
            }
        });
        receiver
    }

    /// Fetches at least one leaf. Each leaf holds its own `seq`, so the `index` beside it is ignored.
    pub async fn page(&self, after: Seq, until: Seq) -> Result<Vec<String>, AuditError> {
        #[derive(Deserialize)]
        struct Item {
            leaf: String,
        }
        let limit = (until - after).min(1000) as usize;
        let answer = self.get(&format!("/log/entries?from={after}&limit={limit}")).await?;
        let page: Page<Item> = serde_json::from_str(&answer.text).map_err(|why| answer.unreadable(why))?;
        if page.items.is_empty() {
            let detail = format!("it is missing, though the portal has told of {until} entries");
            return Err(Finding::at(after + 1, detail).into());
        }
        let decode = |(item, seq): (Item, Seq)| {
            let leaf = from_base64(&item.leaf).and_then(|bytes| String::from_utf8(bytes).ok());
            leaf.ok_or_else(|| Finding::at(seq, "its leaf is not UTF-8 in base64").into())
        };
        page.items.into_iter().take(limit).zip(after + 1..).map(decode).collect()
    }
}

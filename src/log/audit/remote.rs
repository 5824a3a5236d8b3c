//! Reading from the portal under audit. No answer is trusted, not even for its size.

use std::str::FromStr;
use std::time::Duration;

use reqwest::header::{HeaderMap, HeaderName};
use reqwest::{Client, StatusCode, Url};
use serde::Deserialize;
use tokio::sync::mpsc;

use crate::api::{AS_OF_SEQ, AS_OF_TIME};
use crate::crypto::from_base64;
use crate::log::{Finding, MAX_TEXT_BYTES, Stop};
use crate::rules::Failure;
use crate::types::{Seq, Timestamp, printable};
use crate::views::Page;

const TIMEOUT: Duration = Duration::from_secs(300);

/// The pauses before a read is tried again: a busy portal turns some away, and a long audit outlives a connection.
const RETRY_MILLIS: [u64; 4] = [100, 400, 1000, 2000];

#[derive(Clone)]
pub(super) struct Remote {
    client: Client,
    /// With no slash at its end.
    base: String,
}

pub(super) struct Answer {
    pub text: String,
    path: String,
    headers: HeaderMap,
}

fn unreadable(path: &str, why: impl std::fmt::Display) -> Failure {
    Failure::new(printable(&format!("GET {path}: {why}")))
}

impl Answer {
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

impl Remote {
    pub fn new(client: Client, url: &Url) -> Self {
        Self { client, base: url.as_str().trim_end_matches('/').into() }
    }

    pub async fn get(&self, path: &str) -> Result<Answer, Failure> {
        let mut pauses = RETRY_MILLIS.into_iter();
        loop {
            let (why, may_pass) = match self.try_get(path).await {
                Ok(Ok(answer)) => return Ok(answer),
                Ok(Err(refusal)) => refusal,
                Err(error) => {
                    let may_pass = !error.is_timeout() && !error.is_connect();
                    (format!("{:#}", anyhow::Error::new(error.without_url())), may_pass)
                }
            };
            let pause = pauses.next().filter(|_| may_pass).ok_or_else(|| unreadable(path, why))?;
            tokio::time::sleep(Duration::from_millis(pause)).await;
        }
    }

    /// An answer that is of no use comes as the reason, and whether that may pass.
    async fn try_get(&self, path: &str) -> reqwest::Result<Result<Answer, (String, bool)>> {
        let mut response = self.client.get(format!("{}{path}", self.base)).timeout(TIMEOUT).send().await?;
        let (status, mut body) = (response.status(), Vec::new());
        if status != StatusCode::OK {
            let may_pass = status == StatusCode::TOO_MANY_REQUESTS || status.is_server_error();
            return Ok(Err((format!("the answer is {status}"), may_pass)));
        }
        while let Some(chunk) = response.chunk().await? {
            if body.len() + chunk.len() > MAX_TEXT_BYTES {
                return Ok(Err((format!("the answer is over {} MiB", MAX_TEXT_BYTES >> 20), false)));
            }
            body.extend_from_slice(&chunk);
        }
        let Ok(text) = String::from_utf8(body) else { return Ok(Err(("the answer is not UTF-8".into(), false))) };
        Ok(Ok(Answer { text, path: path.into(), headers: std::mem::take(response.headers_mut()) }))
    }

    /// The leaves of entries `after + 1` to `until`, in pages. The next is fetched while one is being replayed.
    pub fn leaves(&self, mut after: Seq, until: Seq) -> mpsc::Receiver<Result<Vec<String>, Stop>> {
        let (remote, (pages, receiver)) = (self.clone(), mpsc::channel(1));
        tokio::spawn(async move {
            while after < until {
                let page = remote.page(after, until).await;
                after = page.as_ref().map_or(until, |leaves| after + leaves.len() as u64);
                if pages.send(page).await.is_err() {
                    break;
                }
            }
        });
        receiver
    }

    /// At least one leaf. Each says its own place, so the index beside it is not read.
    pub async fn page(&self, after: Seq, until: Seq) -> Result<Vec<String>, Stop> {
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

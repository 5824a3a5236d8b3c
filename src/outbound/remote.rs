//! A server that the operator named. Its URL may hold a secret, so no message from here repeats any of it.

use std::time::Duration;

use reqwest::{Client, RequestBuilder, Response, Url};

use super::Target;
use super::retry::Undelivered;
use crate::http_client;
use crate::rules::Failure;
use crate::types::InvalidValue;

/// For a whole exchange, however slowly the answer trickles in.
const TIMEOUT: Duration = Duration::from_secs(30);

/// The answer to a delivery is read if it is short, since that lets the next one use the same connection.
const ANSWER_BYTES: usize = 16 << 10;
const ANSWER_TIMEOUT: Duration = Duration::from_millis(250);

pub(super) struct Remote {
    pub url: Url,
    pub client: Client,
}

impl Remote {
    /// The servers of one `kind`, numbered from 1.
    pub fn all<'a>(
        kind: &str,
        urls: impl IntoIterator<Item = &'a String>,
    ) -> Result<Vec<(Target, Self)>, InvalidValue> {
        let mut remotes: Vec<(Target, Self)> = Vec::new();
        for (number, url) in (1..).zip(urls) {
            let invalid = |why: &dyn std::fmt::Display| {
                InvalidValue(format!("the URL of {kind}-{number} is not valid: {why}; write it like https://HOST/PATH"))
            };
            let url = Url::parse(url).map_err(|why| invalid(&why))?;
            if !matches!(url.scheme(), "http" | "https") {
                return Err(invalid(&"it is neither http nor https"));
            }
            if let Some((first, _)) = remotes.iter().find(|(_, other)| other.url == url) {
                return Err(InvalidValue(format!("{kind}-{number} has the same URL as {first}; name it once")));
            }
            let client = http_client::builder(&url).timeout(TIMEOUT).build().map_err(|error| {
                InvalidValue(format!("cannot make an HTTP client for {kind}-{number}: {}", http_client::causes(&error)))
            })?;
            remotes.push((Target::at_url(kind, number, url.as_str()), Self { url, client }));
        }
        Ok(remotes)
    }

    pub async fn send(&self, request: RequestBuilder) -> Result<Response, Failure> {
        request.send().await.map_err(|error| self.failure(error))
    }

    /// Sends a request whose answer only says whether it was taken.
    pub async fn deliver(&self, request: RequestBuilder) -> Result<(), Undelivered> {
        let response = self.send(request).await?;
        if !response.status().is_success() {
            let retry_after = http_client::retry_after(response.headers());
            return Err(Undelivered { failure: unexpected(&response), retry_after });
        }
        let _ = tokio::time::timeout(ANSWER_TIMEOUT, self.read(response, ANSWER_BYTES)).await;
        Ok(())
    }

    pub async fn read(&self, response: Response, limit: usize) -> Result<Vec<u8>, Failure> {
        let body = http_client::read_body(response, limit).await.map_err(|error| self.failure(error))?;
        body.ok_or_else(|| Failure::new(format!("its answer is over {limit} bytes")))
    }

    fn failure(&self, error: reqwest::Error) -> Failure {
        Failure::new(http_client::describe(error, &self.url))
    }
}

/// The failure that an unwanted status is.
pub(super) fn unexpected(response: &Response) -> Failure {
    let status = response.status();
    let hint = if status.is_redirection() { "; redirects are not followed, so name the final URL" } else { "" };
    Failure::new(format!("it answered {status}{hint}"))
}
